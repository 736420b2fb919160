"""Published results beside ours, worked out afresh from the shipped scenarios."""

import csv
from collections.abc import Iterator
from functools import cache

import pandas as pd

from spanwise.api.asset import Asset, load
from spanwise.assessment.asset import GirderSystem
from spanwise.assessment.service_life import METHOD_NAMES
from spanwise.files.locations import SCENARIOS

_SOURCES = {"design-situations": "B 149", "surveyed-structures": "B 149", "westerschelde": "B 2223"}
_SOURCES |= dict.fromkeys(("liesing", "thalheim", "segmental"), "Eichinger")
_COLUMNS = ("source", "scenario", "quantity", "published", "ours", "reason")

_Row = tuple[str, str, str, str, float, str]


def _shipped(name: str) -> Asset:
    return load(SCENARIOS / name)


def _indices() -> Iterator[_Row]:
    shipped = cache(_shipped)
    with (SCENARIOS / "published.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            name, age = row["scenario"], int(row["age"])
            found = shipped(name).reliability(row["method"], age, zone=row["zone"]).reliability.iloc[0]
            quantity = f"{row['zone']}: β{f' at {age} years' * bool(age)}, {METHOD_NAMES[found['method']]}"
            yield _SOURCES[name], name, quantity, row["published"], found["beta"], row["reason"]


def _design() -> _Row:
    cover = _shipped("westerschelde").design("cover", 1.8, zone="splash_45").design["value"].iloc[0]
    return (
        "B 2223",
        "westerschelde",
        "splash zone: cover in mm for β = 1.8, FORM",
        "45",
        cover,
        "45 mm gives a little more than 1.8",
    )


def _girder() -> Iterator[_Row]:
    system = _shipped("isar")._structure.system
    assert isinstance(system, GirderSystem)
    girder, traffic = system.girder, system.traffic
    at_support = girder.traffic_moments[:, girder.beam.support_index[5]]
    for quantity, published, ours in (
        ("least dead-load moment in MNm", "-145.00", girder.dead_moments.min()),
        ("largest dead-load moment in MNm", "78.84", girder.dead_moments.max()),
        ("largest moment, unit traffic on spans 1, 3, 5", "360.8", girder.traffic_moments[0].max()),
        ("least moment, unit traffic on spans 1, 3, 5", "-277.3", girder.traffic_moments[0].min()),
        ("moment at support 5 under unit traffic", "-466.7", at_support.min()),
        ("calibrated traffic: location in MN/m", "0.1041", traffic.location),
        ("calibrated traffic: scale in MN/m", "0.0282", traffic.scale),
    ):
        yield "B 117", "isar", quantity, published, float(ours), ""


def validation() -> pd.DataFrame:
    """Columns: source, scenario, quantity, published, ours, reason."""
    return pd.DataFrame([*_girder(), *_indices(), _design()], columns=list(_COLUMNS))


def validation_page(table: pd.DataFrame) -> str:
    def digits(quantity: str, value: float) -> str:
        return f"{value:.4g}" if quantity.startswith("calibrated") else f"{value:.2f}"

    rows = [
        _COLUMNS,
        ["---"] * len(_COLUMNS),
        *table.assign(ours=list(map(digits, table["quantity"], table["ours"]))).to_numpy(),
    ]
    rows[0] = ["Source", "Scenario", "Quantity", "Published", "Spanwise", "Where they differ"]
    return (
        "# Validation\n\n"
        "Published results beside those of the shipped scenarios, "
        "which hold the printed inputs untuned. This page "
        "is the output of\n`spanwise validate`. Each β is by the method its source used. "
        "Most are published to one "
        "decimal or as a curve, so a\ndifference of up to 0.15 gets no comment.\n\n"
        "Sources: BASt B 117 (Schneider and others, 2015), BASt B 149 (Keßler and Gehlen, 2020), "
        "Schießl's opinion "
        "B 2223 on the\nWesterschelde tunnel, and Eichinger's thesis (TU Wien, 2003). "
        "T 2968 does not print its "
        "inputs, so its covers cannot be\nreproduced. "
        "Fits to chloride profiles are compared in [fitting.md](fitting.md).\n\n"
        + "\n".join(f"| {' | '.join(row)} |" for row in rows)
    )
