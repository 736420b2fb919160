"""Results that the model rules out, or all but does."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from spanwise.dbn.collate import observed_node
from spanwise.dbn.methods import Measurement, Method
from spanwise.inference.mixture import ZonePosterior
from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel

Doubt = tuple[str, set[int]]
"""A sentence with `{rows}` in it, and those rows."""

_UNLIKELY = 1e-4
_FAR_SCORE = 3.5


def _smallest_conflict(
    is_possible: Callable[[list[int]], bool], kept: list[int], candidates: list[int]
) -> list[int]:
    """Junker's QuickXplain. `kept` alone is possible, and with all `candidates` it is not."""
    if len(candidates) == 1:
        return candidates
    first, second = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
    if not is_possible(kept + first):
        return _smallest_conflict(is_possible, kept, first)
    needed = _smallest_conflict(is_possible, kept + first, second)
    return needed + (
        _smallest_conflict(is_possible, kept + needed, first) if is_possible(kept + needed) else []
    )


def conflict(posterior: ZonePosterior, rows: Array, is_possible: Callable[[Array], bool]) -> list[int]:
    """Source rows that cannot all be true, none of which could be left out."""
    evidence = posterior.evidence
    hopeless = np.isneginf(posterior.solver.log_evidence(evidence.epochs[-1]).max(axis=1))
    if hopeless.any():
        rows = rows[rows["element"] == posterior.zone.life_element[hopeless[evidence.group].argmax()]]
    sources = np.unique(rows["source"]).tolist()
    return _smallest_conflict(lambda some: is_possible(rows[np.isin(rows["source"], some)]), [], sources)


def unlikely_results(posterior: ZonePosterior, rows: Array) -> Iterator[Doubt]:
    evidence, zone = posterior.evidence, posterior.zone
    sources, rarest = set[int](), 0.0
    for age, logs in posterior.surprise():
        for findings in evidence.findings:
            for column in np.flatnonzero(findings.ages == age):
                logs -= findings.table[findings.slot[:, column]].max(axis=1)  # against the best explanation
        for readings in evidence.readings:  # these have a check of their own
            for stage in np.flatnonzero(readings.ages == age):
                logs[readings.scale[:, stage] != (readings.scale[:, stage - 1] if stage else 0)] = 0
        if logs.min() < np.log(_UNLIKELY):
            rarest = min(rarest, logs.min())
            elements = zone.life_element[logs[evidence.group] < np.log(_UNLIKELY)]
            sources.update(rows["source"][(rows["age"] == age) & np.isin(rows["element"], elements)].tolist())
    if sources:
        yield (
            f"the model gave some results a chance as low as 1e{rarest / np.log(10):.0f}: {{rows}}. "
            f"They were used as "
            "given. Check them; if they are right, "
            "the model is wrong there and its forecast is not reliable.",
            sources,
        )


def strained_shared(posterior: ZonePosterior) -> Iterator[Doubt]:
    zone = posterior.zone
    weights = posterior.sites(posterior.evidence.epochs[-1]).weights.reshape(-1, *zone.shared_shape)
    for axis, node in enumerate(zone.shared, 1):
        if node.grid:
            means = (
                np.moveaxis(weights, axis, 1).reshape(len(weights), len(node.cpt), -1).sum(axis=2)
                @ node.grid.points()[0]
            )
            if (distance := np.abs(means).max()) > _FAR_SCORE:
                yield (
                    f"the results move '{node.name}' {distance:.1f} standard deviations from its prior "
                    f"mean, so the "
                    "prior does not fit this structure and holds the estimate back. Widen or revise it.",
                    set(),
                )


def unresolved_measurements(
    posterior: ZonePosterior, rows: Array, methods: Sequence[Method]
) -> Iterator[Doubt]:
    """Measurements of an amount that are finer than its levels, or beyond them."""
    element = posterior.zone.element
    for index, method in enumerate(methods):
        own = rows[(rows["method"] == index) & ~rows["below"]]
        if not isinstance(method, Measurement) or not len(own) or observed_node(element, method) is None:
            continue
        quantity = element.quantities[method.observes]
        levels, truth = np.unique(quantity.values), (own["value"] - method.offset) / method.gain
        _, year, counts = np.unique(own[["element", "age"]], return_inverse=True, return_counts=True)
        spread = method.spread(truth, counts[year]) / abs(method.gain)
        if (outside := (truth < levels[0] - 5 * spread) | (truth > levels[-1] + 5 * spread)).any():
            yield (
                f"{{rows}}: '{method.observes}' can only be {levels[0]:.4g} to {levels[-1]:.4g} in this "
                f"model. "
                "Check the readings and their unit.",
                set(own["source"][outside].tolist()),
            )
        if quantity.rounded and len(levels) > 1:
            gaps = np.diff(levels)[(np.searchsorted(levels, truth) - 1).clip(0, len(levels) - 2)]
            if (sharp := spread < gaps / 2).any():
                yield (
                    f"{{rows}}: more precise than the network's steps of '{method.observes}', "
                    f"so the effect is "
                    "approximate. Raise the resolution.",
                    set(own["source"][sharp].tolist()),
                )


def unusual_readings(model: ContinuousModel, rows: Array, methods: Sequence[Method]) -> Iterator[Doubt]:
    """A reading in the wrong unit can still be within reach of a wide prior."""
    parameters = {parameter.name: parameter for parameter in model.parameters}
    for index, method in enumerate(methods):
        if isinstance(method, Measurement) and (parameter := parameters.get(method.observes)):
            own, (low, high) = rows[(rows["method"] == index) & ~rows["below"]], parameter.usual
            truth = (own["value"] - method.offset) / method.gain
            if low > 0 and (odd := (truth < low) | (truth > high)).any():
                yield (
                    f"{{rows}}: '{parameter.name}' is usually {low:g} to {high:g} {parameter.unit}. "
                    f"Check the unit of these readings.",
                    set(own["source"][odd].tolist()),
                )
