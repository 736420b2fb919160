"""The route from a continuous model to CPTs."""
