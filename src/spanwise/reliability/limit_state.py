"""An event of a continuous model, as a function of scores and age that is positive until it happens."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spanwise.models.arrays import Array, Numbers
from spanwise.models.continuous import ContinuousModel, arguments_of, call
from spanwise.models.errors import InputError
from spanwise.reliability.variables import Variables

_AT_ONCE = 1e-12  # years; sooner than anything that takes time
_TRIAL_POINTS = 48


class NotConvergedError(InputError):
    """A search or a simulation gave no answer."""


@dataclass(frozen=True)
class Findings:
    """Inspection results: ln p(results | values), and the parameters and variables that this needs."""

    log_likelihood: Callable[[Mapping[str, Array]], Array]
    needs: frozenset[str]


def margin_needs(model: ContinuousModel, event: str) -> set[str]:
    return model.needs(
        arguments_of(model.margins[event]) if event in model.margins else [model.events[event]]
    )


def event_margin(model: ContinuousModel, event: str, values: Mapping[str, Array], age: Numbers) -> Array:
    """The model's own margin, or else the logarithm of the event's age over `age`."""
    if event in model.margins:
        return call(model.margins[event], {**values, "age": age})
    time = np.clip(values[model.events[event]], _AT_ONCE / 1e18, 1e280)
    return np.asarray(np.log(time / np.maximum(age, _AT_ONCE)))


class LimitState:
    def __init__(
        self, variables: Variables, event: str, horizon: int, findings: Findings | None = None
    ) -> None:
        self.event, self.horizon, self.findings = event, horizon, findings
        self._needs = margin_needs(variables.model, event)
        self._all_needs = variables.model.needs(self._needs | (findings.needs if findings else set()))
        self.variables = variables.behind(self._all_needs)
        self.size = len(self.variables.names)

    def on(self, variables: Variables) -> "LimitState":
        return LimitState(variables, self.event, self.horizon, self.findings)

    @cached_property
    def ages(self) -> bool:
        """Whether it changes with age."""
        margins = self.variables.model.margins
        return self.event not in margins or "age" in arguments_of(margins[self.event])

    @cached_property
    def _recovers(self) -> bool:
        """Whether the margin can rise with age. The event lasts, so its lowest value so far then counts."""
        if not self.ages or self.event not in self.variables.model.margins:
            return False
        scores = 2 * np.random.default_rng(0).standard_normal((_TRIAL_POINTS, self.size))
        ages = np.arange(self.horizon + 1.0)[:, None]
        margins = event_margin(
            self.variables.model, self.event, self.variables.values(scores, self._needs), ages
        )
        # Only a rise from near failure matters; a wrong sign in a far tail makes one too.
        with np.errstate(invalid="ignore"):
            rises = margins[1:] > margins[:-1] + 1e-9 * np.abs(margins[:-1])
        return bool(
            (rises & ((margins[:-1] <= 0) & (margins[1:] > 0))).any() or rises[1:].any(axis=0).mean() > 0.1
        )

    def _margin(self, values: Mapping[str, Array], age: Numbers, count: int) -> Array:
        model = self.variables.model
        margin = event_margin(model, self.event, values, age)
        if self._recovers:
            for earlier in range(int(np.max(age))):
                margin = np.minimum(margin, event_margin(model, self.event, values, np.minimum(age, earlier)))
        return np.broadcast_to(margin, count)

    def __call__(self, scores: Array, age: Numbers) -> Array:
        """For `scores[point, variable]`, at one age or one per point. NaN where a formula is undefined."""
        return self._margin(self.variables.values(scores, self._needs), age, len(scores))

    def with_likelihood(self, scores: Array, age: float) -> tuple[Array, Array]:
        """The margins, and ln p(findings)."""
        values, count = self.variables.values(scores, self._all_needs), len(scores)
        logs = (
            np.nan_to_num(self.findings.log_likelihood(values), nan=-np.inf, neginf=-np.inf)
            if self.findings
            else 0.0
        )
        return self._margin(values, age, count), np.broadcast_to(logs, count)
