"""Distributions for the strengths and loads of existing bridges (Eichinger 2003, chapters 5 and 6)."""

from collections.abc import Sequence
from dataclasses import replace
from math import hypot

import numpy as np

from spanwise.models.distributions import Distribution
from spanwise.models.errors import InputError, unknown

# Table 5.10: mean cylinder strength in MPa, by Austrian class.
_CONCRETE = {
    "B50 (1959)": 3.7,
    "B80": 6.0,
    "B120": 8.9,
    "B150": 11.2,
    "B160": 11.9,
    "B200": 14.9,
    "B225": 16.7,
}
_CONCRETE |= {"B250": 18.6, "B300": 22.3, "B400": 29.8, "B500": 37.2, "B600": 44.6}
_CONCRETE |= {"B15": 18.8, "B20": 22.5, "B25": 26.3, "B30": 30, "B40": 37.5, "B50 (1996)": 45, "B60": 52.5}
_CONCRETE |= {"C12/15": 18.8, "C16/20": 22.5, "C20/25": 26.3, "C25/30": 30, "C30/37": 35.3, "C35/45": 41.3}
_CONCRETE |= {"C40/50": 45, "C45/55": 48.8, "C50/60": 52.5}
# Table 5.11: the sd from 20 MPa up. Below that, the cov stays what it is at 20 MPa.
_CONCRETE_SD = {"factory": 3.0, "large-site": 4.5, "small-site": 6.0}
# Table 5.12: mean yield strength. The cov is the upper end of the range in 5.5.
_REBAR = {"BSt 220": 230, "BSt 420": 430, "BSt 500": 510, "BSt 550": 560, "BSt 600": 610}
_REBAR |= {"Gruppe I": 230, "Gruppe II": 340, "Gruppe III": 430, "Gruppe IV": 510, "Gruppe V": 610}
_REBAR_COV = 0.04
# Table 5.1: mean tensile strength (cov 0.04) and 0.2 % proof stress (cov 0.07).
_PRESTRESSING = {
    "St 180/200": (2089.0, 1968.2),
    "St 160/180": (1886.5, 1750.8),
    "St 150/170": (1779.9, 1639.3),
    "St 145/165": (1726.6, 1583.5),
    "St 145/160": (1673.3, 1583.5),
    "St 140/160": (1673.3, 1533.3),
    "St 135/150": (1566.7, 1477.6),
    "St 110/125": (1310.9, 1204.4),
    "St 90/110": (1151.1, 986.9),
    "St 85/105": (1097.8, 931.2),
}
# Mean over nominal value, and cov: physical and statistical (table 6.1), and of the model (table 6.4).
_PERMANENT = {
    "in-situ concrete": ((1.05, 0.06), (0.99, 0.05), (1.03, 0.05)),
    "precast concrete": ((1.02, 0.02), (0.99, 0.03), (1.02, 0.02)),
    "surfacing": ((1.08, 0.14), (1.09, 0.14), (1.02, 0.05)),
    "edge beam": ((1.01, 0.02), (1.00, 0.05), (1.03, 0.03)),
}
# The cov of factors with a mean of 1: tables 7.6 and 6.5, and 6.4.2. For shear, the upper end in 5.7.
_MODELS = {"bending": 0.05, "shear": 0.2, "traffic": 0.1, "frame moment": 0.1, "frame normal force": 0.05}
_MODELS |= {"frame shear force": 0.1, "plate moment": 0.2, "plate force": 0.1}

_SCATTER_WEIGHT = 10  # degrees of freedom of the prior's scatter


def _plain(name: str) -> str:
    return "".join(name.casefold().split())


def _catalogue(concrete_sd: float) -> dict[str, tuple[Distribution, str | None]]:
    strengths = {
        **{name: (mean, concrete_sd / max(mean, 20)) for name, mean in _CONCRETE.items()},
        **{name: (mean, _REBAR_COV) for name, mean in _REBAR.items()},
        **{name: (tensile, 0.04) for name, (tensile, _) in _PRESTRESSING.items()},
        **{f"{name} yield": (proof, 0.07) for name, (_, proof) in _PRESTRESSING.items()},
    }
    found: dict[str, tuple[Distribution, str | None]] = {
        name: (Distribution("lognormal", mean, cov=cov), "MPa") for name, (mean, cov) in strengths.items()
    }
    for name, (physical, statistical, model) in _PERMANENT.items():
        found[name] = (
            Distribution("normal", physical[0] * statistical[0], cov=hypot(physical[1], statistical[1])),
            None,
        )
        found[f"{name} model"] = Distribution("lognormal", model[0], cov=model[1]), None
    found |= {
        f"{name} model": (Distribution("lognormal", 1.0, cov=cov), None) for name, cov in _MODELS.items()
    }
    return found | {"solid element model": (Distribution("normal", 1.0, cov=0.05), None)}


def preset(name: str, nominal: float | None, quality: str | None) -> tuple[Distribution, str | None]:
    """The distribution and its unit.

    A permanent load needs its `nominal` value; concrete may have a `quality`.
    """
    if quality not in (None, *_CONCRETE_SD):
        raise InputError(unknown("quality", quality, _CONCRETE_SD))
    catalogue = _catalogue(_CONCRETE_SD[quality or "large-site"])
    known = {_plain(each): each for each in catalogue}.get(_plain(name))
    if known is None:
        raise InputError(unknown("preset", name, catalogue))
    if quality and known not in _CONCRETE:
        raise InputError("'quality' is for concrete classes. Remove it.")
    if (nominal is None) == (known in _PERMANENT):
        raise InputError(
            "a permanent load needs 'nominal', its value from the drawings. Add it."
            if nominal is None
            else "'nominal' is for permanent loads. Remove it."
        )
    distribution, unit = catalogue[known]
    return replace(distribution, mean=float(distribution.moments()[0]) * (nominal or 1)), unit


def updated(prior: Distribution, tests: Sequence[float], weight: float) -> Distribution:
    """The next specimen, after some tests: the conjugate normal model with unknown mean and scatter.

    The prior's mean counts as `weight` tests. A lognormal is updated in logarithms. The result is the same
    family with the predictive variance, which includes what is still unknown about both.
    """
    if prior.kind not in ("normal", "lognormal") or prior.references or prior.lower or not prior.is_random:
        raise InputError(
            "tests update a normal or lognormal distribution given by numbers, without 'lower'. Use one."
        )
    (mean, sd), values = map(float, prior.moments()), np.array(tests)
    centre, variance = mean, sd**2
    if prior.kind == "lognormal":
        if not np.all((values > mean / 8) & (values < mean * 8)):
            raise InputError(f"some results are far from the expected {mean:g}. Check their unit.")
        variance = np.log1p((sd / mean) ** 2)
        centre, values = np.log(mean) - variance / 2, np.log(values)
    count, total = len(values), weight + len(values)
    squares = variance * (_SCATTER_WEIGHT - 2) / (1 + 1 / weight) + count * values.var()
    squares += weight * count / total * (values.mean() - centre) ** 2
    centre, variance = (
        (weight * centre + values.sum()) / total,
        squares / (_SCATTER_WEIGHT + count - 2) * (1 + 1 / total),
    )
    if prior.kind == "normal":
        return Distribution("normal", float(centre), float(np.sqrt(variance)))
    return Distribution(
        "lognormal", float(np.exp(centre + variance / 2)), cov=float(np.sqrt(np.expm1(variance)))
    )
