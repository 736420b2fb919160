"""Words that people write for the same thing."""

import re

REPAIRS = {"repair", "repaired", "replace", "replaced", "replacement"}
YES = {"yes", "y", "true", "1", "detected", "found", "alarm", "ja"}
NO = {"no", "n", "false", "0", "not_detected", "not_found", "no_alarm", "nein"}
BELOW_LIMIT = {"nd", "n.d.", "n.n.", "<lod", "<_lod", "below_limit"}


def fold(text: str) -> str:
    """`Half-cell ` and `half_cell` are one name."""
    return re.sub(r"(?<=\S)[\s_-]+(?=\S)", "_", text.strip().casefold())
