"""A structure: its zones, their deterioration, and how their elements carry the whole."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from spanwise.dbn.companion import Companion
from spanwise.dbn.field import Field
from spanwise.dbn.methods import Method
from spanwise.dbn.nodes import ElementNetwork, Quantity
from spanwise.dbn.shared import SharedParameter
from spanwise.models.continuous import ContinuousModel
from spanwise.models.inputs import Inputs
from spanwise.structure.blocks import Block
from spanwise.structure.girder import CRITERIA, Girder
from spanwise.structure.traffic import Traffic

# The least that EN 1990 asks (reliability class 1), for one year and for fifty.
DEFAULT_TARGETS = {"yearly": 4.2, "cumulative": 3.3}


@dataclass(frozen=True, eq=False)
class Zone:
    """`model` is continuous, with `inputs`, or a network that is discrete already."""

    name: str
    process: str
    model_name: str
    elements: tuple[str, ...] = field(repr=False)
    model: ContinuousModel | ElementNetwork = field(repr=False)
    inputs: Inputs = field(repr=False)
    shared: Mapping[str, SharedParameter] = field(repr=False)
    methods: Mapping[str, Method] = field(repr=False)
    along: Field | None = None
    grid: tuple[int, int] | None = None
    """Rows and columns, if the elements are the cells of a wall or deck, row by row."""
    origins: Mapping[str, str] = field(default_factory=dict, repr=False)
    """Where the parameters come from that the user did not give."""
    companion: Companion | None = field(default=None, repr=False)
    includes: tuple[str, ...] = ()
    """Other processes that are part of this zone's."""

    @cached_property
    def _discrete(self) -> Mapping[str, Quantity]:
        if isinstance(self.model, ElementNetwork):
            return self.model.quantities
        return self.companion.chain.quantities if self.companion else {}

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.elements)}

    @cached_property
    def quantities(self) -> tuple[str, ...]:
        own = (*self.model.events, *self.model.amounts) if isinstance(self.model, ContinuousModel) else ()
        return (*self._discrete, *own)

    @cached_property
    def events(self) -> tuple[str, ...]:
        """The quantities that are probabilities."""
        discrete = (
            name
            for name, each in self._discrete.items()
            if name != "loss" and 0 <= each.values.min() <= each.values.max() <= 1
        )
        return (*discrete, *(self.model.events if isinstance(self.model, ContinuousModel) else ()))

    def is_yearly(self, quantity: str) -> bool:
        return quantity in self._discrete and self._discrete[quantity].yearly


@dataclass(frozen=True, eq=False)
class BlockSystem:
    """An element has failed when `event` has happened to it in any of its zones."""

    block: Block
    event: str = "failed"
    criteria = ("failure",)


@dataclass(frozen=True, eq=False)
class GirderSystem:
    girder: Girder
    traffic: Traffic
    criteria = CRITERIA


@dataclass(frozen=True)
class Costs:
    """`inspection` is per element by method, and `monitoring` the same per year.

    `campaign` is paid once in a year with any work on site, `repair` per element, and `failure` once.
    """

    inspection: Mapping[str, float]
    monitoring: Mapping[str, float]
    campaign: float
    repair: float
    failure: float
    discount_factor: float


@dataclass(frozen=True, eq=False)
class Structure:
    """`parts` names groups of elements. `notes` are reasons to doubt the model."""

    name: str
    horizon: int
    zones: Mapping[str, Zone]
    system: BlockSystem | GirderSystem | None = None
    parts: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)
    built: int | None = None
    target_beta: float | None = None
    notes: tuple[str, ...] = ()
    costs: Costs | None = None

    @cached_property
    def elements(self) -> tuple[str, ...]:
        """Those that deteriorate."""
        return tuple(dict.fromkeys(name for zone in self.zones.values() for name in zone.elements))

    @property
    def girder(self) -> Girder | None:
        return self.system.girder if isinstance(self.system, GirderSystem) else None

    @cached_property
    def system_zones(self) -> list[Zone]:
        """The zones whose damage the system feels."""
        if isinstance(self.system, BlockSystem):
            event, used = self.system.event, self.system.block.uses
            return [
                zone
                for zone in self.zones.values()
                if event in zone.events and any(name in used for name in zone.elements)
            ]
        if isinstance(self.system, GirderSystem):
            known = set(self.system.girder.elements)
            return [
                zone
                for zone in self.zones.values()
                if "loss" in zone.quantities and known & set(zone.elements)
            ]
        return []

    @cached_property
    def basis(self) -> str:
        """Whether the system's pf is that of failing within one year, or of having failed by an age."""
        if not isinstance(self.system, BlockSystem):
            return "yearly"
        yearly = {zone.is_yearly(self.system.event) for zone in self.system_zones}
        return "mixed" if len(yearly) > 1 else "yearly" if yearly == {True} else "cumulative"

    @property
    def target(self) -> float:
        default = DEFAULT_TARGETS.get(self.basis, DEFAULT_TARGETS["yearly"])
        return default if self.target_beta is None else self.target_beta

    def when(self, age: int) -> str:
        return f"age {age}" if self.built is None else f"{self.built + age} (age {age})"
