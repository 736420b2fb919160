"""The six panels of an asset's page."""
