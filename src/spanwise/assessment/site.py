"""Traffic at one site, turned into distributions for a section and for a girder."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from spanwise.structure.influence import InfluenceLine
from spanwise.structure.site_traffic import Extreme, Meetings, Records

_ONE_VEHICLE = 40  # m of influence line on which a second lorry in the lane adds little


@dataclass(frozen=True)
class Growth:
    """Over so many `years`, the number of vehicles and their weights rise by these shares."""

    years: float = 1.0
    volume: float = 0.0
    weight: float = 0.0


@dataclass(frozen=True, eq=False)
class Site:
    """Effects are in MNm.

    `uniform_load`, in MN/m, is the lighter traffic that goes with the heavy vehicles.
    """

    line: InfluenceLine
    source: Meetings | Records
    uniform_load: float
    growth: Growth
    notes: tuple[str, ...] = ()

    @cached_property
    def moment(self) -> Extreme:
        return self.source.gumbel() if isinstance(self.source, Meetings) else self.source.yearly()

    @property
    def lane_moment(self) -> float:
        return self.uniform_load * self.line.area

    @property
    def load(self) -> Extreme:
        """The uniform load that has the same effect as all of the traffic."""
        return self.moment.times(1 / self.line.area, self.uniform_load)

    @cached_property
    def yearly_growth(self) -> float:
        """The steady rise that takes the mean from its value now to that with the grown traffic."""
        source, volume = self.source, 1 + self.growth.volume
        if isinstance(source, Meetings):
            streams = tuple(replace(each, per_day=each.per_day * volume) for each in source.streams)
            later = replace(source, streams=streams).moments()
        else:
            later = source.yearly(volume)
        return (later.mean * (1 + self.growth.weight) / self.moment.mean - 1) / self.growth.years

    @property
    def load_growth(self) -> float:
        """Only the heavy vehicles' part of the load grows."""
        return self.yearly_growth * (1 - self.uniform_load / self.load.mean)

    def warnings(self) -> Iterator[str]:
        yield from self.notes
        if self.line.length > _ONE_VEHICLE and not self.uniform_load:
            yield (
                f"the influence line is {self.line.length:.0f} m long, so several vehicles in a lane, "
                f"or a jam, can "
                "govern. They are not counted, and the load is too low. Add 'uniform_load' for them."
            )
        if isinstance(self.source, Records):
            yield (
                "each recorded vehicle crosses alone. Allow for meetings in 'share', "
                "or use [lorries] and [special]."
            )
            if self.source.days < 7:
                yield "the records cover less than a week, so they may miss the heaviest vehicles."
            if self.source.bounded:
                yield (
                    "a Weibull fit rules out any load above its bound, which rests on few vehicles. "
                    "Compare with Gumbel."
                )

    def basis(self) -> str:
        source = self.source
        if isinstance(source, Meetings):
            exact = source.moments()
            return (
                f"Equation 6.7, with {source.per_year:.3g} meetings a year: mean {exact.mean:.4g} MNm, "
                f"sd {exact.sd:.3g} MNm."
            )
        return (
            f"{len(source.effects):,} vehicles in {source.days:g} days, "
            f"the largest with {source.effects.max():.4g} MNm. "
            f"Extrapolated mean: {self.moment.mean:.4g} ± {source.error_of_mean():.2g} MNm (standard error)."
        )
