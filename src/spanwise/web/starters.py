"""The models that a new asset begins with."""

import tomllib
from pathlib import Path
from typing import Any

from spanwise.files.model_edit import rewritten
from spanwise.files.model_file import FORMAT

_STARTERS = tomllib.loads(Path(__file__).with_name("starters.toml").read_text(encoding="utf-8"))
PROCESSES: dict[str, dict[str, Any]] = _STARTERS["processes"]
METHODS: dict[str, dict[str, Any]] = _STARTERS["methods"]
SECTIONS = ("Box", "T-beam", "Slab")

_PREFACE = f"""\
# Begun in the Spanwise app from example values. Replace them with those of this structure.
# Lengths in m, forces in MN, stresses in MPa. Heights are above the soffit.
format = {FORMAT}
"""


def methods_for_states(states: list[str]) -> dict[str, dict[str, Any]]:
    """A rating that is off by one state in a tenth of cases each way, and a test for the last state."""
    count = len(states)
    rating = [[0.1 * (abs(true - told) == 1) for told in range(count)] for true in range(count)]
    for true, chances in enumerate(rating):
        chances[true] = round(1 - sum(chances), 1)
    return {"Rating": {"confusion": rating}, "Test": {"detects": states[-1], "pod": 0.9, "false_alarm": 0.05}}


def _part(left: float, right: float, low: float, high: float, *steel: float) -> dict[str, Any]:
    corners = [
        [round(y, 3), round(z, 3)] for y, z in ((left, low), (right, low), (right, high), (left, high))
    ]
    rebar = {"rebar": dict(zip(("area", "height", "yield"), steel, strict=True))} if steel else {}
    return rebar | {"outline": corners}


def girder_system(section: str, given: dict[str, Any]) -> dict[str, Any]:
    """`given` has spans, width, depth, dead_load, top_steel, bottom_steel, strength, and maybe traffic."""
    half, depth = given["width"] / 2, given["depth"]
    slab = depth / 2 if section == "Slab" else min(0.3, depth / 4)
    low = round(min(0.1, depth / 8), 3)
    high = round(depth - low, 3)
    reach = half * {"Box": 0.5, "T-beam": 0.2, "Slab": 1}[section]
    parts = {"deck": _part(-half, half, depth - slab, depth, given["top_steel"], high, given["strength"])}
    if section == "Box":
        parts["web-left"] = _part(-reach, -0.85 * reach, slab, depth - slab)
        parts["web-right"] = _part(0.85 * reach, reach, slab, depth - slab)
    top = slab if section == "Box" else depth - slab
    parts["bottom"] = _part(-reach, reach, 0, top, given["bottom_steel"], low, given["strength"])
    level = {"mean": given["traffic"]} if "traffic" in given else {"calibrate_beta": 4.7}
    return {
        "kind": "girder",
        "spans": given["spans"],
        "section_length": min(2, int(min(given["spans"])) / 10 or 0.05),
        "dead_load": given["dead_load"],
        "centroid": depth / 2,
        "compression_height": {"sagging": high, "hogging": low},
        "traffic": {"dist": "gumbel", "cov": 0.3, **level},
        "parts": parts,
    }


def model_text(
    head: dict[str, Any], starter: str, zones: dict[str, dict[str, Any]], system: dict[str, Any] | None
) -> str:
    name = starter.partition(" (")[0].lower().replace(" ", "_")
    data = {
        "format": FORMAT,
        **head,
        "processes": {name: PROCESSES[starter]},
        "zones": {key: {"process": name, **zone} for key, zone in zones.items()},
    }
    return rewritten(_PREFACE, data | ({"system": system} if system else {}))
