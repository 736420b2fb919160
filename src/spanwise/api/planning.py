"""Inspection planning, as methods of an asset."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

from spanwise.api.assessing import Assessing, Sources
from spanwise.api.plan import Plan
from spanwise.assessment.assessor import Progress, Settings, no_progress
from spanwise.assessment.outcome import Outcome
from spanwise.models.errors import InputError
from spanwise.planning.planner import Request
from spanwise.planning.search import Fixed
from spanwise.planning.timing import Rules
from spanwise.planning.year import Policy

Policies: TypeAlias = "str | Policy | Iterable[str | Policy] | None"


def _named(policy: Policies) -> Mapping[str, Policy | None] | None:
    if policy is None:
        return None
    named: dict[str, Policy | None] = {}
    for each in policy if isinstance(policy, Iterable) and not isinstance(policy, str) else [policy]:
        if not isinstance(each, str) and not callable(each):
            raise InputError(f"a policy cannot be {each!r}. Give a name, or a function of one argument.")
        name = each if isinstance(each, str) else str(getattr(each, "__name__", type(each).__name__))
        if name in named:
            raise InputError(f"two policies are called '{name}'. Remove or rename one.")
        named[name] = None if isinstance(each, str) else each
    return named


class Planning(Assessing):
    """Part of `Asset`."""

    def plan(
        self,
        observations: Sources = None,
        policy: Policies = None,
        *,
        now: int | None = None,
        target_beta: float | None = None,
        beta_drop: float = 1.0,
        max_interval: int = 6,
        budget: float | None = None,
        interval: int | None = None,
        limit: float | None = None,
        elements: int | None = None,
        method: str | None = None,
        repair_from: str | None = None,
        hold_target: bool = False,
        samples: int | None = None,
        seed: int = 0,
        resolution: float = 1.0,
        progress: Progress | None = None,
    ) -> Plan:
        """Plan from the posterior given `observations`, which are read as by `assess`.

        `policy` is a name, a function of a `Year`, or a list of these; by default every built-in one is
        compared if the model has costs. Their settings are searched unless they are given.
        """
        request = Request(
            Rules(beta_drop, max_interval, target_beta, now),
            budget,
            _named(policy),
            Fixed(interval, limit, elements, method, repair_from),
            hold_target,
            samples,
        )
        settings, progress = Settings(seed=seed, resolution=resolution), progress or no_progress
        return Plan(
            Outcome(self._assessor, self._read(observations), settings, progress),
            request,
            self._text,
            progress,
        )
