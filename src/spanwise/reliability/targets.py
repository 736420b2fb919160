"""Target reliability indices by name."""

from typing import NamedTuple

from scipy import special

from spanwise.models.errors import InputError, listing

# For depassivation: BASt B 149, table 3-1, and T 2968, table 2.1.
_EXPOSURE = {"XC1:wet": 1.5, "XC2": 1.5, "XC3": 0.5, "XC4": 1.5, "XD1": 1.5, "XD2": 0.5, "XD3": 0.5}
_EXPOSURE |= {"XD2:inaccessible": 1.5, "XD3:inaccessible": 1.5}
_EXPOSURE_T2968 = {"XC1:T2968": 0.5, "XC2:T2968": 1.5, "XC3:T2968": 1.5, "XC4:T2968": 2.0}
# For collapse, by reference period in years: EN 1990 (Eichinger, table 2.7).
_CLASSES = {"RC1": {1: 4.2, 50: 3.3}, "RC2": {1: 4.7, 50: 3.8}, "RC3": {1: 5.2, 50: 4.3}}
_RANGE = (-5, 15)


class Target(NamedTuple):
    """`period` is a reliability class's reference period; `is_depassivation` marks an exposure class."""

    beta: float
    source: str = ""
    period: int | None = None
    is_depassivation: bool = False

    def __str__(self) -> str:
        return f"β = {self.beta:.3g}" + f" ({self.source})" * bool(self.source)


def _of_class(name: str, period: str) -> Target:
    if not period.isdecimal() or not 1 <= (years := int(period)) <= 500:
        raise InputError(
            f"the reference period '{period}' is not a number of years. Write it like {name}:50."
        )
    independent_years = float(special.ndtri_exp(years * special.log_ndtr(_CLASSES[name][1])))
    source = f"{name}, EN 1990, for {years} year{'s' * (years > 1)}"
    return Target(_CLASSES[name].get(years, independent_years), source, years)


def target_named(target: float | str) -> Target:
    """A number, an exposure class, or a reliability class with its reference period (1 year unless given)."""
    text = str(target).replace(" ", "").upper()
    name, _, period = text.partition(":")
    if name in _CLASSES:
        return _of_class(name, period or "1")
    for table, source in ((_EXPOSURE, "B 149, table 3-1"), (_EXPOSURE_T2968, "T 2968, table 2.1")):
        for key, beta in table.items():
            if key.upper() == text:
                return Target(beta, f"{key.removesuffix(':T2968')}, {source}", is_depassivation=True)
    if text == "XC1":
        raise InputError("B 149 sets no target for dry XC1. Use XC1:wet, XC1:T2968 or a number.")
    try:
        beta = float(text)
    except ValueError:
        names = listing([*_EXPOSURE, *_EXPOSURE_T2968, *_CLASSES, "RC2:50"], 30)
        raise InputError(f"unknown target '{target}'. Give a number or one of: {names}.") from None
    if not _RANGE[0] <= beta <= _RANGE[1]:
        raise InputError(f"the target β is {target}. Give one between {_RANGE[0]} and {_RANGE[1]}.")
    return Target(beta)
