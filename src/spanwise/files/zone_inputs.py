"""Join a continuous process's parameters with a zone's shared ones, and check that they fit."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from spanwise.dbn.shared import FARTHEST_SCORE, SharedParameter
from spanwise.files.keys import KeyedError, under
from spanwise.files.parameter_section import Written, in_model_unit
from spanwise.files.process_section import Process
from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel, Parameter
from spanwise.models.distributions import Distribution, SharedValues, constant, normal_quadrature
from spanwise.models.errors import InputError, listing, unknown
from spanwise.models.inputs import Inputs, common_name, score_correlation

_SCORES = np.linspace(-FARTHEST_SCORE, FARTHEST_SCORE, 6001)
_NOTED_CUT, _LARGEST_CUT = 1e-4, 0.05
_NOTED_OUTSIDE = (0.01, 0.05)  # as written, and from a preset, whose published tails reach further
_LARGEST_USUAL_COV = 3


def _medians(shared: Mapping[str, Written]) -> dict[str, float]:
    numeric = {
        name: each.distribution
        for name, each in shared.items()
        if each.distribution.kind != "categorical" or each.distribution.values
    }
    return {name: float(distribution.from_normal(0.0)) for name, distribution in numeric.items()}


def _range_note(
    parameter: Parameter, distribution: Distribution, medians: Mapping[str, float], is_preset: bool
) -> Iterator[str]:
    low, high = parameter.minimum, parameter.maximum
    allowed = f"at least {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
    allowed += f" {parameter.unit}" if parameter.unit else ""
    if not low <= (median := float(distribution.from_normal(0.0, medians))) <= high:
        raise InputError(f"must be {allowed}, but is typically {median:g}. Correct the value or its unit.")
    if median and not parameter.usual[0] <= median <= parameter.usual[1]:
        yield (
            f"'{parameter.name}' is typically {median:.3g} {parameter.unit}, outside the usual "
            f"{parameter.usual[0]:g} to {parameter.usual[1]:g}. Check its unit."
        )
    if isinstance(distribution.cov, float) and distribution.cov > _LARGEST_USUAL_COV:
        yield (
            f"'{parameter.name}' has a cov of {distribution.cov:g}. If that is in percent, "
            f"write {distribution.cov / 100:g}."
        )
    values = distribution.from_normal(special.ndtri((np.arange(1000) + 0.5) / 1000), medians)
    if (outside := np.mean((values < low) | (values > high))) > _NOTED_OUTSIDE[is_preset]:
        yield (
            f"'{parameter.name}' should be {allowed}, but its distribution puts {outside:.0%} outside. "
            f"Those values "
            "count as the limit. A lognormal or beta distribution avoids this."
        )


def _parameters(
    process: Process, model: ContinuousModel, shared: Mapping[str, Written], notes: list[str]
) -> dict[str, Distribution]:
    known, medians = {parameter.name: parameter for parameter in model.parameters}, _medians(shared)
    for name, entry in process.parameters.items():
        if name not in known:
            raise KeyedError(entry.keys, unknown("parameter", name, [*known, *model.optional]), whole=True)
    if missing := [
        name
        for name, parameter in known.items()
        if name not in process.parameters and parameter.default is None
    ]:
        raise InputError(
            f"the {process.model_name} process lacks the parameters {listing(missing, 30)}. "
            f"Add them to its 'parameters'."
        )
    parameters = {}
    for name, parameter in known.items():
        if name not in process.parameters:
            parameters[name] = constant(parameter.default or 0.0)
            continue
        with under(*process.parameters[name].keys, whole=True):
            parameters[name] = in_model_unit(process.parameters[name].value, parameter.unit, shared)
            parameters[name].check(medians)
            notes += _range_note(parameter, parameters[name], medians, bool(process.parameters[name].origin))
    return parameters


def _valid_scores(
    name: str, shared: Mapping[str, Written], parameters: Mapping[str, Distribution], notes: list[str]
) -> tuple[float, float]:
    """The scores of a shared parameter, around its median, for which all that refers to it is a
    distribution.
    """
    users = [key for key, distribution in parameters.items() if name in distribution.references]
    if not users:
        raise InputError(
            f'no parameter refers to it. Write "{name}" in place of a parameter\'s number, or remove it.'
        )
    own = shared[name].distribution
    values: SharedValues = {**_medians(shared), name: own.from_normal(_SCORES)}
    valid = np.all(
        [np.broadcast_to(parameters[key].is_valid(values), _SCORES.shape) for key in users], axis=0
    )
    invalid = _SCORES[~valid]
    low, high = invalid[invalid < 0].max(initial=-np.inf), invalid[invalid > 0].min(initial=np.inf)
    cut = special.ndtr(low) + special.ndtr(-high)
    problem = f"takes values that {listing(users)} cannot have, with a probability of {cut:.2g}"
    if cut > _LARGEST_CUT or (cut > 0 and own.kind == "categorical"):
        raise InputError(f"{problem}. Use a distribution that stays in range, such as lognormal.")
    if cut > _NOTED_CUT:
        notes.append(f"'{name}' {problem}. They are left out. A lognormal distribution avoids this.")
    return max(low + 0.02, -FARTHEST_SCORE), min(high - 0.02, FARTHEST_SCORE)


def _zone_mean(distribution: Distribution, share: float, common: Array) -> Array:
    scores, weights = normal_quadrature()
    return np.asarray(
        distribution.from_normal(np.sqrt(share) * common[..., None] + np.sqrt(1 - share) * scores) @ weights
    )


def _common_share(
    name: str, correlation: float, parameters: Mapping[str, Distribution], shared: Mapping[str, Written]
) -> float:
    if name not in parameters:
        raise InputError(unknown("parameter", name, parameters))
    distribution = parameters[name]
    if not distribution.is_random or distribution.references or name in shared:
        raise InputError(
            "needs a distribution that refers to no shared parameter. Use one way of linking elements."
        )
    return 1.0 if correlation == 1 else float(score_correlation(distribution, distribution, correlation))


def continuous_inputs(
    process: Process,
    model: ContinuousModel,
    written: Mapping[str, Written],
    correlation: Mapping[str, float],
    notes: list[str],
) -> tuple[Inputs, dict[str, SharedParameter]]:
    """`correlation` is the Pearson correlation of a parameter between any two elements of the zone."""
    parameters, shared, common = _parameters(process, model, written, notes), {}, {}
    for name, each in written.items():
        with under("shared", name):
            if name in (*model.variables, *model.events, *model.amounts, *parameters):
                raise InputError(f"the model uses this name itself. Rename it, to 'zone_{name}' for example.")
            shared[name] = SharedParameter(
                name, each.distribution, _valid_scores(name, written, parameters, notes)
            )
    for name, value in correlation.items():
        with under("correlation", name):
            share = _common_share(name, value, parameters, written)
        if value:
            common[name] = share
            reported = partial(_zone_mean, parameters[name], share)
            shared[common_name(name)] = SharedParameter(
                common_name(name), Distribution("normal", 0.0, 1.0), reported=reported
            )
    inputs, medians = (
        Inputs(parameters, (), common),
        _medians(written) | dict.fromkeys(map(common_name, common), 0.0),
    )
    for entry in process.correlations:
        with under(*entry.keys, whole=True):
            for name in entry.value[:2]:
                if name not in parameters:
                    raise InputError(unknown("parameter", name, parameters))
                if name not in inputs.random([name]):
                    raise InputError(
                        f"'{name}' does not vary from element to element. Remove the correlation."
                    )
            if any({*pair[:2]} == {*entry.value[:2]} for pair in inputs.correlations):
                raise InputError("this pair is listed twice. Remove one.")
            score_correlation(parameters[entry.value[0]], parameters[entry.value[1]], entry.value[2], medians)
            inputs = replace(inputs, correlations=(*inputs.correlations, entry.value))
    if process.correlations:
        with under(*process.correlations[0].keys[:-1], whole=True):
            inputs.given(parameters, medians)
    return inputs, shared
