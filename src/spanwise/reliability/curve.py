"""β over age for one event, by the method asked for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from spanwise.models.arrays import Array
from spanwise.models.errors import InputError, unknown
from spanwise.reliability.design_points import DesignPoints, design_points
from spanwise.reliability.limit_state import LimitState, NotConvergedError
from spanwise.reliability.sampling import SAMPLERS, WANTED_ERROR, Estimate
from spanwise.reliability.second_order import curvatures, hohenbichler

METHODS = ("form", "sorm", "simulation")

_NOTED_DROP, _NOTED_CURVATURE = 0.1, 0.3
_LARGEST_CORRECTION = 0.6  # in β; past it, a parabola is a poor guess at the limit state

SEVERAL = (
    "there is more than one way of failing, and FORM and SORM see only the likeliest, so β is off by 0.1 or "
    "more. Use the method 'simulation'."
)
CORNER = (
    "the design point is on a corner of the limit state, where FORM is rough. Use the method 'simulation'."
)
CURVED = "the limit state is so curved that FORM may be off by more than 0.3. Use the method 'simulation'."
SIMULATED = "the limit state is too curved for SORM, so β was simulated."
IMPRECISE = "the simulation stopped before β was good to 0.01; see std_error. Try another sampler."
UNREACHED = "no combination of values was found that changes the outcome, so pf is shown as 0 or 1."


@dataclass(frozen=True)
class Settings:
    method: str = "form"
    sampler: str = "importance"
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(unknown("method", self.method, METHODS))
        if self.sampler not in SAMPLERS:
            raise InputError(unknown("sampler", self.sampler, SAMPLERS))
        if self.sampler != "importance" and self.method != "simulation":
            raise InputError(
                f"the sampler '{self.sampler}' is for the method 'simulation'. Choose that method."
            )
        if not isinstance(self.seed, int | np.integer) or self.seed < 0:
            raise InputError(f"the seed is {self.seed!r}. Give a whole number, 0 or more.")


class Point(NamedTuple):
    """The result at one age.

    `found` is for `limit_state`, the case of categorical variables that counts most.
    """

    age: int
    estimate: Estimate
    method: str
    doubts: frozenset[str]
    limit_state: LimitState
    found: DesignPoints

    @property
    def beta(self) -> float:
        return self.estimate.beta


def _approximation_doubts(found: DesignPoints) -> Iterator[str]:
    if len(found.places) > 1:
        # Only what lies outside the first point's half-space adds to it.
        distances = np.maximum(np.linalg.norm(found.places, axis=1), 1e-12)
        overlap = np.clip(found.side * found.places[1:] @ found.normals[0] / distances[1:], -0.999, 0.999)
        outside = special.log_ndtr((distances[0] - overlap * distances[1:]) / np.sqrt(1 - overlap**2))
        union = np.logaddexp.reduce(special.log_ndtr(-distances) + np.r_[0, outside])
        if distances[0] + special.ndtri_exp(min(union, 0)) > _NOTED_DROP:
            yield SEVERAL
    if found.is_corner:
        yield CORNER


def _at(limit_state: LimitState, age: int, found: DesignPoints, settings: Settings) -> Point:
    def point(estimate: Estimate, method: str, *doubts: str) -> Point:
        return Point(age, estimate, method, frozenset(doubts), limit_state, found)

    def simulated(*doubts: str) -> Point:
        rng = np.random.default_rng([settings.seed, age])
        estimate = SAMPLERS[settings.sampler](limit_state, age, found, rng)
        imprecise = estimate.beta_error > WANTED_ERROR
        return point(
            estimate,
            "simulation",
            *doubts,
            *[IMPRECISE] * imprecise,
            *[UNREACHED] * bool(np.isinf(estimate.beta)),
        )

    if not found.is_crossed:
        return point(
            Estimate(found.side * np.inf), settings.method, *[UNREACHED] * bool(age and limit_state.size)
        )
    if settings.method == "simulation":
        return simulated()
    if not len(found.points):
        raise NotConvergedError(
            "the search for the design point did not converge. The limit state may jump or be flat. "
            "Use the method 'simulation'."
        )
    beta = float(found.betas[0])
    if settings.method == "sorm":
        beta = hohenbichler(beta, curvatures(limit_state, found.points[0], found.normals[0], age))
        if found.is_corner or not abs(beta - found.betas[0]) < _LARGEST_CORRECTION:
            return simulated(SIMULATED)
    return point(Estimate(beta), settings.method, *_approximation_doubts(found))


def _design_points(limit_state: LimitState, ages: Array, settings: Settings) -> list[DesignPoints]:
    medians = limit_state(np.zeros((len(ages), limit_state.size)), ages)
    if np.isnan(medians).any():
        raise InputError(
            f"the limit state is not a number at age {ages[np.isnan(medians)][0]:g} when every "
            f"parameter is at "
            "its median. Correct the formula, or leave that age out."
        )
    if limit_state.size:
        return design_points(limit_state, ages, thorough=settings.method == "simulation")
    none = np.zeros((0, 0))
    return [DesignPoints(none, none, np.zeros(0), 1.0 if margin > 0 else -1.0, none) for margin in medians]


def _mixed(points: Sequence[Point], probabilities: Array) -> Point:
    if len(points) == 1:
        return points[0]
    betas, errors = np.array([point.estimate for point in points]).T
    failing, lasting = (special.log_ndtr(side * betas) + np.log(probabilities) for side in (-1, 1))
    side, logs = (1, failing) if np.logaddexp.reduce(failing) < np.log(0.5) else (-1, lasting)
    beta = -side * special.ndtri_exp(np.logaddexp.reduce(logs))
    leading = points[int(np.argmax(np.where(np.isfinite(betas), logs, -np.inf)))]
    doubts = frozenset().union(*(point.doubts for point in points))
    return leading._replace(
        estimate=Estimate(float(beta), float(probabilities @ errors)),  # the cases share their random numbers
        doubts=doubts - {UNREACHED} if np.isfinite(beta) else doubts,
    )


def is_too_curved(point: Point) -> bool:
    """Whether SORM shows that FORM's result is poor."""
    found = point.found
    if point.method != "form" or not len(found.points) or found.is_corner:
        return False
    principal = curvatures(point.limit_state, found.points[0], found.normals[0], point.age)
    return not abs(hohenbichler(float(found.betas[0]), principal) - found.betas[0]) < _NOTED_CURVATURE


def curve(
    limit_state: LimitState, ages: Sequence[int], settings: Settings, tick: Callable[[], None] = lambda: None
) -> list[Point]:
    """`ages` rise. `tick` is called once for each."""
    if not limit_state.size:
        raise InputError("no parameter behind this event is uncertain. Give at least one a distribution.")
    cases = [(1.0, limit_state.variables)] if limit_state.findings else list(limit_state.variables.cases())
    states = [limit_state.on(variables) for _, variables in cases]
    distinct = ages if limit_state.ages else ages[:1]
    found = [_design_points(state, np.array(distinct, dtype=float), settings) for state in states]
    points = []
    for index, age in enumerate(distinct):
        try:
            each = [_at(state, age, own[index], settings) for state, own in zip(states, found, strict=True)]
        except NotConvergedError as error:
            raise NotConvergedError(f"at age {age}, {error}") from None
        points.append(_mixed(each, np.array([probability for probability, _ in cases])))
        if points[-1].beta == np.inf and any(np.isfinite(point.beta) for point in points):
            raise NotConvergedError(
                f"at age {age}, the search did not converge: "
                f"it lost the limit state that it found at earlier "
                "ages. Check the formula at that age."
            )
        tick()
    return points if limit_state.ages else [points[0]._replace(age=age) for age in ages]
