"""Reliability analysis and design, as methods of an asset."""

from spanwise.api.assessing import Assessing


class Reliability(Assessing):
    """Part of `Asset`."""
