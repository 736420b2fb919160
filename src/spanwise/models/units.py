"""Conversion between the units that engineers write and those that the models compute in."""

import re

from spanwise.models.errors import InputError, listing

SECONDS_PER_YEAR = 365.25 * 24 * 3600

# Each family maps a unit to its size in the family's first unit.
_FAMILIES: tuple[dict[str, float], ...] = (
    {"mm": 1, "um": 1e-3, "cm": 10, "m": 1000},
    {"year": 1, "month": 1 / 12, "day": 1 / 365.25},
    {"mm2/year": 1, "cm2/year": 100, "m2/year": 1e6}
    | {"mm2/s": SECONDS_PER_YEAR, "cm2/s": 100 * SECONDS_PER_YEAR, "m2/s": 1e6 * SECONDS_PER_YEAR},
    {"(mm2/year)/(kg/m3)": 1, "(m2/s)/(kg/m3)": 1e6 * SECONDS_PER_YEAR},
    {"mm/year": 1, "um/year": 1e-3},
    {"MPa": 1, "N/mm2": 1, "MN/m2": 1, "kPa": 1e-3, "GPa": 1000},
    {"m2": 1, "cm2": 1e-4, "mm2": 1e-6},
    {"MN/m": 1, "kN/m": 1e-3},
    {"MNm": 1, "kNm": 1e-3},
    {"kg/m3": 1, "g/m3": 1e-3},
    {"uA/cm2": 1, "mA/m2": 0.1},
    {"mV": 1, "V": 1000},
    {"K": 1, "degC": 1},
    {"%": 1},
)
_SPELLINGS = str.maketrans({"²": "2", "³": "3", "µ": "u", "μ": "u", "^": None, " ": None, "°": "deg"})
_MULTIPLE = re.compile(r"\s*(\d[\d.]*(?:[eE][+-]?\d+)?)\s+(\S.*)")


def _split(unit: str) -> tuple[float, str]:
    multiple = 1.0
    if match := _MULTIPLE.fullmatch(unit):
        try:
            multiple, unit = float(match[1]), match[2]
        except ValueError:
            raise InputError(f"cannot read the unit '{unit}'. Write it like '1e-12 m2/s'.") from None
    plain = re.sub(r"\b(years|yr|a)\b", "year", unit.translate(_SPELLINGS))
    return multiple, re.sub(r"\b(day|month)s\b", r"\1", plain)


def conversion(source: str, target: str) -> tuple[float, float]:
    """Return the factor and the offset that turn a number in `source` into one in `target`."""
    (source_multiple, source_name), (target_multiple, target_name) = _split(source), _split(target)
    family = next((units for units in _FAMILIES if target_name in units), {target_name: 1.0})
    if source_name not in family:
        remedy = f"Use one of: {listing(family)}." if target_name else "It is a pure number: remove the unit."
        raise InputError(f"cannot convert the unit '{source}' to '{target}'. {remedy}")
    factor = source_multiple * family[source_name] / (target_multiple * family[target_name])
    if not 0 < factor < float("inf"):
        raise InputError(f"the multiple in the unit '{source}' must be a positive number.")
    return factor, 273.15 * ((source_name == "degC") - (target_name == "degC"))
