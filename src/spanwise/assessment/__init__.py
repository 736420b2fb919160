"""The asset, and the main job: from observations to a result."""
