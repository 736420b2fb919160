"""Turn the question round: the age, or the value of a parameter, at which β meets a target."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from math import inf, isfinite

from spanwise.models.distributions import Distribution, Reference
from spanwise.models.errors import InputError, unknown
from spanwise.reliability.limit_state import LimitState, NotConvergedError

_FIRST_STEP, _MOST_STEPS = 0.1, 60


def service_life(
    betas: Mapping[int, float], beta_at: Callable[[int], float], target: float, horizon: int
) -> float:
    """The age at which β first falls to the target, from the earliest age in `betas` on.

    It is infinite if that is after the horizon, and that earliest age if β is too low even then.
    """
    known = dict(betas)
    if min(known.values()) >= target and horizon not in known:
        known[horizon] = beta_at(horizon)
    late = min((age for age, beta in known.items() if beta < target), default=None)
    if late is None:
        return inf
    early = max((age for age in known if age < late), default=late)
    while late - early > 1:
        middle = (early + late) // 2
        known[middle] = beta_at(middle)
        early, late = (early, middle) if known[middle] < target else (middle, late)
    if early == late or not isfinite(drop := known[early] - known[late]):
        return float(early)
    return early + (known[early] - target) / drop


@dataclass(frozen=True)
class Dial:
    """One number of a model to vary, in the unit it was written in: a constant, a mean, an sd or a cov."""

    limit_state: LimitState
    name: str
    key: str

    @classmethod
    def named(cls, limit_state: LimitState, written: str) -> "Dial":
        """`cover` is its mean, `cover.sd` its standard deviation."""
        known = limit_state.variables.distributions
        name, _, key = (written, "", "mean") if written in known else written.rpartition(".")
        if name not in known or key not in ("mean", "sd", "cov"):
            raise InputError(f"for the event '{limit_state.event}', {unknown('parameter', written, known)}")
        dial = cls(limit_state, name, key)
        if known[name].kind == "categorical" or (key != "mean" and known[name].kind == "constant"):
            raise InputError(f"'{name}' is {known[name].kind}, so it has no {key} to vary. Choose another.")
        if isinstance(reference := getattr(dial._distribution, key), Reference):
            raise InputError(f"the {key} of '{name}' is the shared parameter '{reference.name}'. Vary that.")
        if dial._distribution.references and getattr(dial._distribution, key) is None:
            raise InputError(f"'{name}' is not given by its {key}. Vary a number that the model states.")
        return dial

    @property
    def _distribution(self) -> Distribution:
        written = self.limit_state.variables.distributions[self.name]
        if written.mean is not None or written.references:
            return written
        mean, sd = map(float, replace(written, factor=1.0, offset=0.0).moments())
        return replace(written, mean=mean, sd=sd, lower=None, upper=None)

    @property
    def value(self) -> float:
        if isinstance(written := getattr(self._distribution, self.key), float | int):
            return float(written)
        mean, sd = map(float, replace(self._distribution, factor=1.0, offset=0.0).moments())
        return sd if self.key == "sd" else sd / (abs(mean) or 1.0)

    @property
    def unit(self) -> str:
        """Empty unless it is known to be the model's."""
        units = {each.name: each.unit for each in self.limit_state.variables.model.parameters}
        is_plain = (self._distribution.factor, self._distribution.offset) == (1, 0) and self.key != "cov"
        return (units.get(self.name) or "") if is_plain else ""

    @property
    def held(self) -> str:
        """What stays as written."""
        if self._distribution.kind == "constant":
            return ""
        return "mean" if self.key != "mean" else "sd" if self._distribution.sd is not None else "cov"

    def set_to(self, value: float) -> LimitState:
        old, variables = self._distribution, self.limit_state.variables
        if self.key == "mean":
            new = replace(old, mean=value)
            for parameter in variables.model.parameters:
                if parameter.name == self.name and not (
                    parameter.minimum <= value * old.factor + old.offset <= parameter.maximum
                ):
                    raise InputError(f"'{self.name}' cannot be {value:g}. Keep to values that make sense.")
        else:
            new = replace(old, sd=value, cov=None) if self.key == "sd" else replace(old, sd=None, cov=value)
        changed = variables.changed({self.name: new})
        if self.name in variables.shared:
            low, high = variables.bounds.get(self.name, (-inf, inf))
            for score in (max(low, -3.0), min(high, 3.0)):
                shared = {
                    name: each.from_normal(score * (name == self.name))
                    for name, each in changed.shared.items()
                }
                for each in changed.inputs.parameters.values():
                    each.check(shared)
        return self.limit_state.on(changed)


def _bracket(miss: Callable[[float], float], start: float) -> tuple[tuple[float, float], tuple[float, float]]:
    """Walk away from `start`, first the way that helps, until the miss changes sign."""
    first, size = (start, miss(start)), _FIRST_STEP * (abs(start) or 1.0)
    closest, walkers = first, {size: first, -size: first}
    steps = {direction: direction for direction in walkers}
    for turn in range(2 * _MOST_STEPS):
        if not walkers:
            break
        direction = (size, -size)[turn] if turn < 2 else min(walkers, key=lambda each: abs(walkers[each][1]))
        if direction not in walkers:
            continue
        here = walkers[direction]
        try:
            there = here[0] + steps[direction], miss(here[0] + steps[direction])
        except InputError:  # out of the parameter's range, or of the method's
            steps[direction] /= 4
        else:
            if (there[1] > 0) != (here[1] > 0):
                return here, there
            walkers[direction], steps[direction] = there, 2 * steps[direction]
            closest = min(closest, there, key=lambda each: abs(each[1]))
        if not 1e-5 < abs(steps[direction]) / size < 1e5:
            del walkers[direction]
    raise NotConvergedError(
        f"no value meets the target: the closest, {closest[0]:.4g}, misses it by {abs(closest[1]):.3g}. "
        "Vary another parameter, or change the target."
    )


def solve(miss: Callable[[float], float], start: float, tolerance: float) -> float:
    """Where `miss`, which is β less the target, is zero (the Illinois method)."""
    (old, old_miss), (new, new_miss) = _bracket(miss, start)
    for _ in range(_MOST_STEPS):
        if abs(new_miss) <= tolerance:
            return new
        share = new_miss / (new_miss - old_miss) if isfinite(new_miss - old_miss) else 0.5
        value = new + share * (old - new)
        missed = miss(value)
        old, old_miss = (new, new_miss) if (missed > 0) != (new_miss > 0) else (old, old_miss / 2)
        new, new_miss = value, missed
    raise NotConvergedError(
        f"the search did not converge: β jumps past the target near {new:.4g}. Use a sweep."
    )
