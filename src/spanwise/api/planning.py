"""Inspection planning, as methods of an asset."""

from spanwise.api.assessing import Assessing


class Planning(Assessing):
    """Part of `Asset`."""
