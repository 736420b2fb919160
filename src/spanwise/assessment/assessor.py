"""The main job: a structure and its observations in, an outcome out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real

from spanwise.assessment.asset import BlockSystem, GirderSystem, Structure
from spanwise.assessment.block_failure import BlockFailure
from spanwise.assessment.girder_failure import GirderFailure
from spanwise.assessment.observations import Observations
from spanwise.assessment.zone_update import ZoneBuilder, ZoneUpdate
from spanwise.dbn.network import Network
from spanwise.inference.posterior import Options
from spanwise.models.errors import InputError

Progress = Callable[[str, int, int], None]
"""Told the stage, the steps done and the steps in all. It may raise to cancel."""

RESOLUTIONS = (0.25, 4.0)
SAMPLES = (20, 100_000_000)


def no_progress(stage: str, done: int, total: int) -> None:
    """The default."""


@dataclass(frozen=True)
class Settings:
    engine: str = "exact"
    samples: int = 10_000
    seed: int = 0
    smooth: bool = False
    resolution: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.samples, Integral) or not SAMPLES[0] <= self.samples <= SAMPLES[1]:
            raise InputError(
                f"samples is {self.samples!r}. Give a whole number from {SAMPLES[0]} to {SAMPLES[1]:,}."
            )
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"seed is {self.seed!r}. Give a whole number, 0 or more.")
        if not isinstance(self.resolution, Real) or not RESOLUTIONS[0] <= self.resolution <= RESOLUTIONS[1]:
            raise InputError(
                f"resolution is {self.resolution!r}. "
                f"Give a number from {RESOLUTIONS[0]} to {RESOLUTIONS[1]:g}."
            )

    @property
    def options(self) -> Options:
        return Options(int(self.samples), int(self.seed), bool(self.smooth))


class Assessor:
    """Holds a structure's tables between assessments."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self._builders: dict[tuple[str, float], ZoneBuilder] = {}

    def builder(self, zone: str, resolution: float = 1.0) -> ZoneBuilder:
        if (zone, resolution) not in self._builders:
            structure = self.structure
            deepest = structure.system.block.deepest_count if isinstance(structure.system, BlockSystem) else 1
            self._builders[zone, resolution] = ZoneBuilder(
                structure.zones[zone], structure.horizon, float(resolution), deepest
            )
        return self._builders[zone, resolution]

    def network(self, resolution: float = 1.0) -> Network:
        zones = {name: self.builder(name, resolution).network() for name in self.structure.zones}
        return Network(zones, self.structure.horizon)

    @cached_property
    def failure(self) -> BlockFailure | GirderFailure | None:
        system = self.structure.system
        if isinstance(system, GirderSystem):
            return GirderFailure(self.structure, system)
        return BlockFailure(self.structure, system) if system else None

    def update(
        self, observations: Observations, settings: Settings, progress: Progress = no_progress
    ) -> dict[str, ZoneUpdate]:
        updates = {}
        for done, name in enumerate(self.structure.zones):
            progress("Updating the zones", done, len(self.structure.zones))
            updates[name] = self.builder(name, settings.resolution).update(observations, settings.smooth)
        progress("Updating the zones", len(updates), len(updates))
        return updates
