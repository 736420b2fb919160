"""Grids for continuous shared parameters: fine enough for the model, and following the posterior."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spanwise.assessment.asset import Zone
from spanwise.dbn.shared import Focus, Grid
from spanwise.dbn.source import Source
from spanwise.inference.mixture import ZonePosterior
from spanwise.models.arrays import Array

Grids = dict[str, Grid | None]

# By the number of continuous shared parameters: the widest spacing, the range, and the most points of each.
_LAYOUTS = {1: (1.0, 6.0, 385), 2: (1.0, 6.0, 61), 3: (1.25, 5.0, 19), 4: (1.5, 4.5, 9)}
MOST_CONTINUOUS = max(_LAYOUTS)

_WIDEST_STEP = 1.55  # in posterior standard deviations; the trapezoid rule then errs by 5e-4
_FIELD_STEP = 0.5
_MOST_FIELD_STATES = 6000


def first_grids(zone: Zone, source: Source, resolution: float, deepest_count: int) -> tuple[Grids, list[str]]:
    """Grids for the prior, and reasons to doubt them. Counting many members sharpens a system's response."""
    continuous = [name for name, parameter in zone.shared.items() if parameter.is_continuous]
    grids, notes = Grids.fromkeys(zone.shared), []
    for name in continuous:
        widest, reach, most = _LAYOUTS[len(continuous)]
        wanted = min(0.6, 1.2 / np.sqrt(deepest_count)) / max(source.sensitivity(name), 1e-9)
        finest = 2 * reach / (most - 1)
        spacing = float(np.clip(min(widest, wanted) / np.sqrt(max(resolution, 1)), finest, widest))
        spacing = reach / np.ceil(reach / spacing - 1e-9)
        if finest > 2.5 * wanted:
            notes.append(
                f"'{name}' all but decides each element's fate, "
                f"and its grid has steps of {spacing:.2g} standard "
                "deviations, so curves may show steps. Give the elements some variation of their own."
            )
        low, high = zone.shared[name].scores
        subdivision = int(np.ceil(spacing / _FIELD_STEP - 1e-9)) if zone.along and len(continuous) < 3 else 1
        gentle = len(continuous) > 1 and wanted > 1.2 * spacing and min(-low, high) > 1.3 * reach
        grids[name] = Grid(float(spacing), max(-reach, low), min(reach, high), (), subdivision, bool(gentle))
    return grids, notes


class _Peak(NamedTuple):
    """Where a posterior lies on one axis. `narrowest` is its spread with the other axes held."""

    centre: float
    spread: float
    narrowest: float
    ends: Array


def _peak(weights: Array, axis: int, grid: Grid, scores: Array) -> _Peak:
    marginal = weights.sum(axis=tuple(other for other in range(weights.ndim) if other != axis))
    centre = float(marginal @ scores)
    spread = float(np.sqrt(marginal @ (scores - centre) ** 2))
    mode = list(np.unravel_index(weights.argmax(), weights.shape))
    middle = int(np.clip(mode[axis], 1, len(scores) - 2))
    near = scores[middle - 1 : middle + 2]
    through_mode = np.moveaxis(weights, axis, -1)[(*mode[:axis], *mode[axis + 1 :])]
    heights = through_mode[middle - 1 : middle + 2] / grid.step_at(near)
    step, narrowest = float(grid.step_at(near[1])), np.inf
    if heights.min() > 0:
        slopes = np.diff(np.log(heights)) / np.diff(near)
        if (curvature := 2 * (slopes[0] - slopes[1]) / (near[2] - near[0])) > 0:
            narrowest = curvature**-0.5
            if spread < step / 2:  # the grid's own mean is then little more than its nearest point
                centre = float(np.clip((near[0] + near[1]) / 2 + slopes[0] / curvature, near[0], near[2]))
    else:  # a neighbour is ruled out, or too unlikely to represent
        narrowest = max(spread / 3, step / 8) if spread < 3 * step else np.inf
    return _Peak(centre, spread, float(narrowest), marginal[[0, -1]])


def _peaks(posterior: ZonePosterior, axis: int, grid: Grid) -> Iterator[_Peak]:
    scores = grid.points()[0]
    for known in posterior.evidence.epochs:
        for weights in posterior.sites(known).weights:
            yield _peak(weights.reshape(posterior.zone.shared_shape), axis, grid, scores)


def _resolves(grid: Grid, peak: _Peak) -> bool:
    places = peak.centre + 2 * peak.spread * np.array([-1, 0, 1])
    return bool(grid.step_at(places).max() <= _WIDEST_STEP * peak.narrowest)


def _extended(grid: Grid, peaks: list[_Peak], valid: tuple[float, float]) -> Grid:
    prior_ends = replace(grid, foci=()).points()[1][[0, -1]]
    crowded = np.max([peak.ends for peak in peaks], axis=0) > np.maximum(1e-5, 20 * prior_ends)
    low, high = (
        1.5 * end if wanted else end for end, wanted in zip((grid.low, grid.high), crowded, strict=True)
    )
    return replace(grid, low=max(low, valid[0]), high=min(high, valid[1]))


def following(zone: Zone, grids: Mapping[str, Grid | None], posterior: ZonePosterior) -> Grids:
    """Better grids for this posterior at every age, or the same ones if they will do."""
    better = dict(grids)
    for axis, (name, grid) in enumerate(grids.items()):
        if grid is None or len(grid.lattice) < 3:
            continue
        peaks = sorted(_peaks(posterior, axis, grid), key=lambda peak: peak.narrowest)
        new = _extended(grid, peaks, zone.shared[name].scores)
        if not all(_resolves(grid, peak) for peak in peaks):
            if zone.along:
                roomy = 2 * len(posterior.zone.prior) <= _MOST_FIELD_STATES
                new = replace(new, subdivision=grid.subdivision * (1 + roomy))
            else:
                new = replace(new, foci=())
                for peak in peaks:
                    if not _resolves(new, peak):
                        half_width = max(2 * peak.narrowest, 1.5 * peak.spread)
                        new = new.focused(Focus(peak.centre, half_width, 0.85 * peak.narrowest))
        better[name] = new
    return better


def is_resolved(grids: Mapping[str, Grid | None], posterior: ZonePosterior) -> bool:
    return all(
        _resolves(grid, peak)
        for axis, grid in enumerate(grids.values())
        if grid and len(grid.lattice) >= 3
        for peak in _peaks(posterior, axis, grid)
    )
