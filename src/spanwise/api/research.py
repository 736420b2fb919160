"""Tools for research, as methods of an asset."""

from spanwise.api.assessing import Assessing


class Research(Assessing):
    """Part of `Asset`."""
