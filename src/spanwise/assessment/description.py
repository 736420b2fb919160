"""What a model contains, in plain words."""

from collections.abc import Iterator

import numpy as np

from spanwise.assessment.asset import BlockSystem, GirderSystem, Structure, Zone
from spanwise.assessment.correlation import implied_correlations
from spanwise.assessment.observations import Observations
from spanwise.assessment.outcome import reliability_index
from spanwise.assessment.summary import MEANINGS, count_of, runs_of
from spanwise.dbn.methods import Confusion, Densities, Detection, Measurement, Method
from spanwise.models.continuous import ContinuousModel
from spanwise.models.distributions import Distribution, Reference, Value
from spanwise.models.errors import listing
from spanwise.structure.blocks import Block


def _value(value: Value, factor: float = 1.0, offset: float = 0.0) -> str:
    return f"'{value.name}'" if isinstance(value, Reference) else f"{value * factor + offset:.5g}"


def distribution_text(distribution: Distribution) -> str:
    """In the model's unit."""
    if distribution.kind == "categorical":
        return listing(
            f"{label} {p:.3g}"
            for label, p in zip(distribution.labels, distribution.probabilities, strict=True)
        )
    scale, shift = distribution.factor, distribution.offset
    conversions = {
        "mean": (scale, shift),
        "sd": (scale, 0),
        "cov": (1, 0),
        "lower": (scale, shift),
        "upper": (scale, shift),
    }
    numbers = {
        key: _value(value, *how)
        for key, how in conversions.items()
        if (value := getattr(distribution, key)) is not None
    }
    if distribution.kind == "constant":
        return numbers["mean"]
    return ", ".join([distribution.kind, *(f"{key} {text}" for key, text in numbers.items())])


def method_text(method: Method) -> str:
    depth = " at a depth" * method.needs_depth
    if isinstance(method, Confusion):
        return f"reports one of {listing(method.results)}"
    if isinstance(method, Densities):
        return (
            f"a reading in {method.unit}, "
            f"typically {method.active[0]:g} once '{method.observes}' and {method.passive[0]:g} before"
        )
    if isinstance(method, Detection):
        found = f"{method.pod:.0%} of cases" if isinstance(method.pod, float) else "more often as it grows"
        reading = (
            ""
            if method.threshold is None
            else f"; a reading of {method.threshold:g} {method.unit} or less is a yes"
        )
        return (
            f"yes or no; detects '{method.observes}'{depth}, {found}, "
            f"with {method.false_alarm:.0%} false alarms{reading}"
        )
    assert isinstance(method, Measurement)
    errors = [f"{method.error_sd:g}"] * bool(method.error_sd) + [f"{method.error_cov:.0%}"] * bool(
        method.error_cov
    )
    errors += [f"{method.yearly_sd:g} common to a year"] * bool(method.yearly_sd)
    return (
        f"measures '{method.observes}'{depth}{f' in {method.unit}' if method.unit else ''}, "
        f"with an error of {' and '.join(errors)}"
    )


def _zone_lines(zone: Zone) -> Iterator[str]:
    names = (
        f"a grid of {zone.grid[0]} rows by {zone.grid[1]} columns"
        if zone.grid
        else listing(runs_of(list(zone.elements)), 8)
    )
    yield f"Zone '{zone.name}': {count_of(len(zone.elements), 'element')} ({names})"
    yield f"  Process '{zone.process}' ({zone.model_name}), which reports: {listing(zone.quantities)}"
    if isinstance(zone.model, ContinuousModel):
        for parameter in zone.model.parameters:
            unit = f" [{parameter.unit}]" if parameter.unit else ""
            origin = f" ({zone.origins[parameter.name]})" if parameter.name in zone.origins else ""
            yield (
                f"    {parameter.name}{unit}: "
                f"{distribution_text(zone.inputs.parameters[parameter.name])}{origin}"
            )
        for first, second, value in zone.inputs.correlations:
            yield f"    {first} and {second} have a correlation of {value:g}"
    for name, shared in zone.shared.items():
        if shared.reported is None:
            yield f"  Its elements share '{name}': {distribution_text(shared.distribution)}"
    if not zone.shared and len(zone.elements) > 1:
        yield "  Its elements are independent: inspecting one says nothing about the others."
    if correlations := implied_correlations(zone):
        yield "  Correlation between two elements: " + listing(
            f"{name} {value:.2f}" for name, value in correlations.items()
        )
    if zone.along:
        yield (
            f"  That holds within one section, "
            f"and fades with a correlation length of {zone.along.correlation_length:g} m."
        )
    for name, method in zone.methods.items():
        yield f"  Method '{name}': {method_text(method)}"


def block_text(block: Block | str) -> str:
    if isinstance(block, str):
        return block
    rule = (
        "all"
        if block.at_least == len(block.members)
        else "one"
        if block.at_least == 1
        else f"at least {block.at_least}"
    )
    return f"{rule} of ({listing(map(block_text, block.members), 6)})"


def _girder_lines(structure: Structure, system: GirderSystem) -> Iterator[str]:
    girder, traffic = system.girder, system.traffic
    yield (
        f"System: a girder of {count_of(len(girder.beam.spans), 'span')}, "
        f"{girder.beam.supports[-1]:g} m long, in {girder.beam.sections} sections"
    )
    yield f"  Parts: {listing(girder.parts)}" + f". Tendons: {listing(girder.tendons)}" * bool(girder.tendons)
    yield f"  Yearly maximum traffic: {traffic}"
    for criterion in system.criteria:
        load = girder.undamaged_load(criterion)
        yield (
            f"  Undamaged, {criterion.replace('_', ' ')}: at {load:.5g} MN/m, "
            f"β = {reliability_index(traffic.failure_probability(load)):.2f}"
        )
    felt = {name for zone in structure.system_zones for name in zone.elements}
    if beside := [name for name in structure.elements if name not in felt]:
        yield f"  Not counted in its pf: {listing(runs_of(beside))}"
    if lasting := [name for name in girder.elements if name not in felt]:
        yield f"  Never weakened, as no process takes their steel: {listing(runs_of(lasting))}"


def describe(structure: Structure, observations: Observations) -> str:
    built = "" if structure.built is None else f"built {structure.built}, "
    lines = [
        f"{structure.name}: {built}{count_of(len(structure.elements), 'element')}, "
        f"assessed to {structure.when(structure.horizon)}"
    ]
    for zone in structure.zones.values():
        lines += ["", *_zone_lines(zone)]
    lines.append("")
    if isinstance(structure.system, GirderSystem):
        lines += _girder_lines(structure, structure.system)
    elif isinstance(structure.system, BlockSystem):
        lines.append(
            f"System: stands while {block_text(structure.system.block)} have not reached "
            f"'{structure.system.event}'"
        )
        if outside := [name for name in structure.elements if name not in structure.system.block.uses]:
            lines.append(f"  Not part of it: {listing(runs_of(outside))}")
    lines.append(
        f"  Target β = {structure.target:g}. pf is {MEANINGS[structure.basis]}."
        if structure.system
        else "No [system]: there will be element results only."
    )
    ages = observations.ages
    span = (
        f", from {structure.when(ages[0])} to {structure.when(ages[-1])}"
        if len(ages) > 1
        else "".join(f", at {structure.when(age)}" for age in ages)
    )
    repairs = int(np.sum([len(each) for each in observations.repairs.values()]))
    lines += [
        "",
        f"Observations: {count_of(observations.results, 'result')} and {count_of(repairs, 'repair')}{span}",
    ]
    return "\n".join(lines)
