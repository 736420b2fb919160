"""What a policy sees and can do."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np

from spanwise.inference.factors import quotient
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError, unknown
from spanwise.planning.beliefs import Beliefs
from spanwise.planning.outlook import Outlook
from spanwise.planning.timing import check_whole

Which: TypeAlias = "Array | Iterable[str] | str | None"


class Year:
    """One year of many simulated lives at once. It holds what has been observed, and nothing of the truth.

    Arrays have the axes [life, element], the elements in the order of `elements`. `which` is such an array of
    booleans (or one that broadcasts to it), some names, or None for all. `memory` lasts as long as these
    lives.
    """

    def __init__(
        self,
        outlook: Outlook,
        beliefs: Beliefs,
        age: int,
        memory: dict[Any, Any],
        look: Callable[[str, str, Array], Array],
        renew: Callable[[Array], None],
    ) -> None:
        self._outlook, self._beliefs, self._look, self._renew = outlook, beliefs, look, renew
        self.age, self.horizon, self.memory = age, outlook.horizon, memory
        self.elements, self.lives = outlook.elements, len(beliefs)

    def _ahead(self, years: int, least: int) -> int:
        check_whole("years", years, least)
        return min(self.age + years, self.horizon)

    def risk(self, years: int = 1) -> Array:
        """[life]: the probability that the system fails in the coming years, if nothing more is done."""
        end, risk = self._ahead(years, 1), self._outlook.risk
        now = risk.pf(self._beliefs, self.age)
        if self._outlook.cumulative:
            return quotient(np.maximum(risk.pf(self._beliefs, end) - now, 0), 1 - now)
        last = risk.pf(self._beliefs, end - 1) if end - 1 > self.age else now
        return np.asarray(1 - (1 - (now + last) / 2) ** (end - self.age))

    def criticality(self, years: int = 6) -> Array:
        """[life, element]: about how much each element's damage adds to the system's pf, some years on."""
        end = self._ahead(years, 0)
        return np.asarray(self._beliefs.harm(end) * self._outlook.slopes[end - self._outlook.now])

    def _chosen(self, which: Which) -> Array:
        shape = (self.lives, len(self.elements))
        chosen = np.asarray(
            True if which is None else which if isinstance(which, str | np.ndarray) else list(which)
        )
        if chosen.dtype.kind == "U" or not chosen.size:
            for name in chosen.ravel().tolist():
                if name not in self._outlook.index:
                    raise InputError(unknown("element", name, self.elements))
            chosen = np.isin(self.elements, chosen)
        fits = chosen.ndim <= 2 and all(
            own in (1, size) for own, size in zip(chosen.shape[::-1], shape[::-1], strict=False)
        )
        if chosen.dtype != bool or not fits:
            raise InputError(
                f"the policy chose elements by an array of {chosen.dtype} with the shape {chosen.shape}. "
                f"Give names, or booleans of the shape {shape}."
            )
        return np.broadcast_to(chosen, shape)

    def inspect(self, method: str, which: Which = None) -> Array:
        """[life, element]: each result's place among the method's, from 0 for the best; -1 if not
        inspected.
        """
        return self._look("inspection", method, self._chosen(which))

    def monitor(self, method: str, which: Which = None) -> Array:
        """Like `inspect`, but at the price of monitoring and with no campaign."""
        return self._look("monitoring", method, self._chosen(which))

    def repair(self, which: Which) -> None:
        """Make elements as new."""
        self._renew(self._chosen(which))


Policy = Callable[[Year], object]
"""Called once for each age at which work is possible."""
