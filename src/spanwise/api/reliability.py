"""Reliability analysis and design, as methods of an asset."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from math import isfinite
from numbers import Real

from spanwise.api.assessing import Assessing, Sources
from spanwise.api.reliability_results import DesignResult, ReliabilityResult
from spanwise.assessment.assessor import Progress, no_progress
from spanwise.assessment.dimensioning import dimension
from spanwise.assessment.limit_states import Subject, subjects, usable_rows
from spanwise.assessment.service_life import Course, checked_ages, default_ages
from spanwise.models.errors import InputError
from spanwise.reliability.curve import Settings
from spanwise.reliability.targets import Target, target_named

_UNUSED = (
    "β is before any inspection. Only the method 'simulation' with the sampler 'importance' uses the results."
)
_AS_BUILT = "a design takes the model as written. The inspection results in its folder play no part."


class Reliability(Assessing):
    """Part of `Asset`."""

    def _target(self, target: float | str | None) -> Target | None:
        if target is not None:
            return target_named(target)
        # With a system, the file's target is for the system and not for its elements.
        stated = None if self._structure.system else self._structure.target_beta
        return None if stated is None else Target(stated, "the model's target_beta")

    def _notes_on(self, chosen: list[Subject]) -> list[str]:
        """The reasons to doubt the model, but for those about other zones."""
        others = self._structure.zones.keys() - {each.zone.name for each in chosen}
        starts = tuple(f"zone '{name}'" for name in others)
        return [note for note in self._structure.notes if not note.startswith(starts)]

    def _inspected(
        self, chosen: list[Subject], observations: Sources, element: str | None
    ) -> tuple[list[Subject], list[str]]:
        read = self._read(observations)
        usable = [usable_rows(each.zone, read, element) for each in chosen]
        notes = [*read.notes, *(note for _, more in usable for note in more)]
        return [replace(each, rows=rows) for each, (rows, _) in zip(chosen, usable, strict=True)], notes

    def reliability(
        self,
        method: str | None = None,
        ages: int | Iterable[int] | None = None,
        *,
        target: float | str | None = None,
        zone: str | None = None,
        event: str | None = None,
        observations: Sources = None,
        element: str | None = None,
        sampler: str = "importance",
        seed: int = 0,
        progress: Progress | None = None,
    ) -> ReliabilityResult:
        """β and pf of one element over age, for each event of each continuous zone.

        `method` is form, sorm or simulation. Without one it is FORM, or simulation if a sampler is named or
        there are inspection results to use: those of a zone's only element, or of `element`.
        """
        prior = subjects(self._structure, zone, event, element)
        chosen, notes = self._inspected(prior, observations, element)
        has_results = any(len(each.rows) for each in chosen)
        settings = Settings(
            method or ("simulation" if has_results or sampler != "importance" else "form"), sampler, seed
        )
        if has_results and (settings.method, sampler) != ("simulation", "importance"):
            chosen, notes = prior, [*notes, _UNUSED]
        asked, aim = None if ages is None else checked_ages(ages, self.horizon), self._target(target)
        all_ages, done = [asked or default_ages(each) for each in chosen], count(1)

        def tick() -> None:
            (progress or no_progress)("Reliability", next(done), sum(map(len, all_ages)))

        courses = [
            Course.of(each, own, settings, aim, tick) for each, own in zip(chosen, all_ages, strict=True)
        ]
        return ReliabilityResult(self._structure, courses, [*self._notes_on(chosen), *notes], self._text)

    def design(
        self,
        parameter: str = "cover",
        target: float | str | None = None,
        age: int | None = None,
        *,
        like_age: int | None = None,
        sweep: Iterable[float] | None = None,
        method: str = "form",
        zone: str | None = None,
        event: str | None = None,
        seed: int = 0,
    ) -> DesignResult:
        """The value of `parameter` at which β meets `target` at `age` (default: the horizon).

        With `like_age`, the target is the β that the model as written has at that age. With `sweep`, β is
        worked out for each of those values instead. Inspection results play no part.
        """
        if target is not None and like_age is not None:
            raise InputError("both a target and an age to compare with are given. Keep one.")
        aim, values = self._target(target), None if sweep is None else list(sweep)
        if aim is None and like_age is None and values is None:
            raise InputError("a design needs a target, an age whose β to keep, or values to sweep. Give one.")
        if values is not None and not (
            values and all(isinstance(each, Real) and isfinite(each) for each in values)
        ):
            raise InputError("a sweep needs one or more numbers. Correct it.")
        when = checked_ages(self.horizon if age is None else age, self.horizon)[0]
        like = None if like_age is None else checked_ages(like_age, self.horizon)[0]
        chosen, names = subjects(self._structure, zone, event), {parameter, parameter.rpartition(".")[0]}
        affected = [each for each in chosen if names & each.prior.variables.distributions.keys()]
        settings = Settings(method, seed=seed)
        designs = [
            dimension(each, parameter, when, settings, aim, like, values) for each in affected or chosen
        ]
        return DesignResult(
            self._structure,
            designs,
            [*self._notes_on(affected), *[_AS_BUILT] * bool(self._stored)],
            self._text,
        )
