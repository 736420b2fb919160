"""Complete fib models from exposure, concrete, cover and site. The values are from BASt B 149's tables."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from spanwise.models.catalogue import Supplied
from spanwise.models.distributions import Distribution, constant
from spanwise.models.errors import InputError, listing, unknown
from spanwise.models.units import conversion

Moments = tuple[float, float]

# Table 4-1: temperature in °C, time of wetness, relative humidity in %.
_SITES: dict[str, tuple[Moments, float, Moments]] = {
    "Berlin Alexanderplatz": ((11.04, 7.97), 0.20, (70.66, 14.31)),
    "Berlin Schönefeld": ((9.90, 7.82), 0.18, (77.20, 13.18)),
    "Bremen": ((9.93, 6.80), 0.23, (80.28, 10.68)),
    "Essen": ((10.56, 6.73), 0.28, (77.53, 12.68)),
    "Mannheim": ((11.36, 7.49), 0.21, (74.12, 13.16)),
    "München": ((10.20, 7.89), 0.26, (73.93, 13.23)),
}
# Table 3-8, by cement and w/b ratio.
_INVERSE_RESISTANCE: dict[str, dict[float, Moments]] = {
    "CEM I": {0.45: (1641, 788), 0.5: (2145, 971), 0.55: (3092, 1292), 0.6: (4228, 1648), 0.65: (7659, 2620)},
    "CEM I + SF": {0.55: (4733, 1800)},
    "CEM II/A": {0.6: (8515, 2846)},
    "CEM II/B": {0.55: (7888, 2681)},
    "CEM III/A": {0.55: (9465, 3090)},
    "CEM III/B": {0.5: (8392, 2814), 0.55: (13977, 4188), 0.6: (25240, 6641), 0.65: (39336, 9388)},
}
# Table 3-13, in 1e-12 m²/s, each with a coefficient of variation of 0.2. Of two rows for one concrete this
# is the one that states a cement content, as in the report's own design situations.
_MIGRATION: dict[str, dict[float, float]] = {
    "CEM I": {0.4: 8.9, 0.45: 10.0, 0.5: 15.8, 0.55: 19.7, 0.6: 25.0},
    "CEM I + FA": {0.45: 9.5, 0.5: 11.1},
    "CEM II/A-D": {0.45: 4.5, 0.5: 4.8},
    "CEM II/A-S": {0.4: 7.0},
    "CEM II/A-V": {0.4: 6.9, 0.45: 9.0, 0.5: 10.9},
    "CEM III/A": {0.45: 3.9, 0.55: 5.0, 0.6: 5.0},
    "CEM III/B": {0.4: 1.4, 0.45: 1.9, 0.5: 2.8, 0.55: 3.0, 0.6: 3.4},
}
# Table 3-14, for XD2 and XD3.
_AGEING: dict[str, Moments] = {
    "CEM I": (0.30, 0.12),
    "CEM II/A-D": (0.40, 0.16),
    "CEM II/A-S": (0.35, 0.16),
    "CEM II/A-V": (0.60, 0.15),
    "CEM III/A": (0.40, 0.18),
    "CEM III/B": (0.45, 0.20),
}
# Where a table gives a range, the unfavourable end is taken.
_SURFACE_CHLORIDE = {"XD1": 1.5, "XD2": 4.0, "XD3": 5.0}  # table 3-10
_DRIVING_RAIN = {"sheltered": 0.1, "windward": 0.3, "horizontal": 1.0}  # table 3-5
_CARBONATION_CLASSES = ("XC1", "XC2", "XC3", "XC4")

CHOICES: dict[str, dict[str, Any]] = {
    "fib-chloride": {
        "exposure": list(_SURFACE_CHLORIDE),
        "site": list(_SITES),
        "cement": {cement: list(ratios) for cement, ratios in _MIGRATION.items()},
    },
    "fib-carbonation": {
        "exposure": list(_CARBONATION_CLASSES),
        "site": list(_SITES),
        "cement": {cement: list(ratios) for cement, ratios in _INVERSE_RESISTANCE.items()},
        "orientation": list(_DRIVING_RAIN),
    },
}
"""What the tables have, by model and key. Each cement lists its w/b ratios."""


def _table(number: str, remark: str = "") -> str:
    return f"B 149, table {number}" + f", {remark}" * bool(remark)


def _plain(text: object) -> str:
    return (
        re.sub(r"\s+", "", str(text))
        .casefold()
        .replace("ü", "ue")
        .replace("ö", "oe")
        .replace("munich", "muenchen")
    )


def _choice(preset: Mapping[str, Any], key: str, choices: Iterable[str]) -> str:
    known = {_plain(choice): choice for choice in choices}
    if key not in preset:
        raise InputError(f"the preset lacks '{key}'. Choose from: {listing(known.values())}.")
    if _plain(preset[key]) not in known:
        raise InputError(
            f"the preset's tables have no {key} '{preset[key]}'. They have: {listing(known.values())}."
        )
    return known[_plain(preset[key])]


def _number(preset: Mapping[str, Any], key: str, default: float | None = None) -> float:
    value = preset.get(key, default)
    if not isinstance(value, int | float) or isinstance(value, bool) or not 0 < value < 1e4:
        raise InputError(f"the preset needs '{key}', a positive number. Add or correct it.")
    return float(value)


def _checked(preset: object, *more_keys: str) -> Mapping[str, Any]:
    keys = ["exposure", "cement", "water_binder", "cover", "cover_sd", "site", *more_keys]
    if not isinstance(preset, Mapping):
        raise InputError(f"a preset is a table with the keys {listing(keys)}.")
    for key in preset:
        if key not in keys:
            raise InputError(f"the preset has an {unknown('key', key, keys)}")
    return preset


def _concrete(
    preset: Mapping[str, Any], table: Mapping[str, Mapping[float, Any]], number: str
) -> tuple[str, Any]:
    ratio = _number(preset, "water_binder")
    for cement, by_ratio in table.items():
        if _plain(cement) == _plain(preset.get("cement")) and ratio in by_ratio:
            return cement, by_ratio[ratio]
    have = "; ".join(f"{cement} at {listing(by_ratio)}" for cement, by_ratio in table.items())
    raise InputError(
        f"{_table(number)} has no cement '{preset.get('cement', '')}' at a water_binder of {ratio:g}. "
        f"It has: {have}."
    )


def _cover(preset: Mapping[str, Any]) -> tuple[Distribution, str]:
    origin = (
        "the preset"
        if "cover_sd" in preset
        else "the preset; sd from B 149, 4.2.1, for an allowance of 15 mm"
    )
    return Distribution("normal", _number(preset, "cover"), _number(preset, "cover_sd", 9)), origin


def chloride(written: object) -> Supplied:
    preset = _checked(written)
    exposure, site = _choice(preset, "exposure", _SURFACE_CHLORIDE), _choice(preset, "site", _SITES)
    cement, migration = _concrete(preset, _MIGRATION, "3-13")
    if exposure != "XD1" and cement not in _AGEING:
        raise InputError(f"{_table('3-14')} has no ageing exponent for {cement}. It has: {listing(_AGEING)}.")
    ageing = ((0.65, 0.12), "B 149, 3.4, for XD1") if exposure == "XD1" else (_AGEING[cement], _table("3-14"))
    celsius, spread = _SITES[site][0]
    return {
        "cover": _cover(preset),
        "diffusion": (
            Distribution("normal", migration, cov=0.2, factor=conversion("1e-12 m2/s", "mm2/year")[0]),
            _table("3-13"),
        ),
        "ageing": (Distribution("beta", *ageing[0]), ageing[1]),
        "temperature": (Distribution("normal", celsius + 273.15, spread), _table("4-1", site)),
        "temperature_factor": (Distribution("normal", 4800, 700), _table("3-9")),
        "surface_chloride": (
            Distribution("lognormal", _SURFACE_CHLORIDE[exposure], cov=0.75),
            _table("3-10", "upper end"),
        ),
        "convection_depth": (
            Distribution("beta", 10, 5, upper=50) if exposure == "XD3" else constant(0),
            _table("3-10"),
        ),
        "critical_chloride": (Distribution("beta", 0.6, 0.15, lower=0.2, upper=2), _table("3-9")),
    }


def _climate(preset: Mapping[str, Any]) -> Supplied:
    exposure = _choice(preset, "exposure", _CARBONATION_CLASSES)
    if "orientation" in preset and exposure != "XC4":
        raise InputError("the preset's 'orientation' matters in XC4 only. Remove it.")
    wetness, rain = (constant(0), _table("3-4")), (constant(0), _table("3-4"))
    if exposure in ("XC1", "XC2"):
        humidity = constant(65 if exposure == "XC1" else 90), _table("3-3")
        if exposure == "XC2":
            wetness, rain = (constant(0.02), _table("3-4", "lower end")), (constant(1), _table("3-4"))
    else:
        site = _choice(preset, "site", _SITES)
        humidity = Distribution("weibull-max", *_SITES[site][2], upper=100), _table("4-1", site)
        if exposure == "XC4":
            facing = _choice({"orientation": "sheltered", **preset}, "orientation", _DRIVING_RAIN)
            wetness = constant(_SITES[site][1]), _table("4-1", site)
            rain = constant(_DRIVING_RAIN[facing]), _table("3-5", f"{facing}, lower end")
    return {"humidity": humidity, "time_of_wetness": wetness, "driving_rain": rain}


def carbonation(written: object) -> Supplied:
    preset = _checked(written, "orientation")
    general = {
        "test_factor": Distribution("normal", 1.25, 0.35),
        "test_error": Distribution("normal", 315.5, 48),
        "curing_days": constant(8),
        "curing_exponent": Distribution("normal", -0.567, 0.024),
        "weather_exponent": Distribution("normal", 0.446, 0.163),
        "co2": Distribution("normal", 0.00083, 0.0001),
    }
    return {
        **_climate(preset),
        "cover": _cover(preset),
        "inverse_resistance": (
            Distribution("normal", *_concrete(preset, _INVERSE_RESISTANCE, "3-8")[1]),
            _table("3-8"),
        ),
        **{name: (distribution, _table("3-2")) for name, distribution in general.items()},
    }
