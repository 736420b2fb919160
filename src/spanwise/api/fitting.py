"""Fit a model to data."""

import os
from collections.abc import Callable
from inspect import signature
from numbers import Real
from pathlib import Path
from typing import Any

from spanwise.api.assessing import Sources, listed, tables_of
from spanwise.api.fit_result import Findings, Fit
from spanwise.models.errors import InputError, unknown

_BOUNDS = {
    "age": (0, 500),
    "built": (1000, 3000),
    "until": (1000, 3000),
    "convection_depth": (0, 500),
    "initial_chloride": (0, 20),
    "pod": (0, 1),
}


def _kinds() -> dict[str, Callable[..., Findings]]:
    """Imported on use, since scipy.stats would slow down every other command."""
    from spanwise.api.fit_profiles import profiles
    from spanwise.api.fit_ratings import ratings
    from spanwise.api.fit_surveys import carbonation, cover, potentials

    return {each.__name__: each for each in (profiles, potentials, cover, carbonation, ratings)}


def fit(kind: str, data: Sources, **options: Any) -> Fit:
    """Fit "profiles", "potentials", "cover", "carbonation" or "ratings".

    `data` is a file, a DataFrame, dicts, or a list of these. `options` are those of `spanwise fit KIND`,
    with underscores for hyphens.
    """
    if kind not in (kinds := _kinds()):
        raise InputError(unknown("kind of fit", kind, kinds))
    known = dict(list(signature(kinds[kind]).parameters.items())[1:])
    options = {name: value for name, value in options.items() if value is not None}
    for name, value in options.items():
        if name not in known:
            raise InputError(unknown("option", name, known))
        if known[name].annotation == str | None:
            options[name] = str(value)
        elif name in _BOUNDS:
            low, high = _BOUNDS[name]
            if not isinstance(value, Real) or not low <= float(value) <= high:
                raise InputError(f"{name} is {value!r}. Give a number from {low} to {high}.")
            options[name] = int(float(value)) if name in ("built", "until") else float(value)
    if not (sources := listed(data)):
        raise InputError("there is nothing to fit. Give a file, a DataFrame or dicts.")
    paths = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
    return Fit(kinds[kind](list(tables_of(sources)), **options), paths)
