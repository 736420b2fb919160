"""A structure's future as planning sees it: what can be found, and what that means for the system."""

from collections.abc import Mapping
from functools import cached_property, lru_cache

import numpy as np

from spanwise.assessment.asset import BlockSystem, GirderSystem
from spanwise.assessment.outcome import Outcome
from spanwise.dbn.nodes import Quantity
from spanwise.inference.factors import quotient
from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel
from spanwise.models.errors import InputError
from spanwise.planning.beliefs import Beliefs
from spanwise.planning.block_risk import BlockRisk
from spanwise.planning.girder_shares import GirderShares
from spanwise.planning.index_risk import IndexRisk
from spanwise.planning.readouts import Readout
from spanwise.planning.results import Results, results_of
from spanwise.planning.timing import watched, watched_pf
from spanwise.planning.tree import Tree
from spanwise.structure.blocks import Block

_CELLS = 16_000
_ROUGH_CELLS, _ROUGH_CASES = 1000, 12
_SHARE_AGES = 5


def knots(first: int, last: int, most: int) -> Array:
    """Ages spread evenly from the first to the last."""
    return np.unique(np.linspace(first, last, most).round().astype(np.intp))


def between(ages: Array, known: Array) -> Array:
    """[age, known age]: the weights of linear interpolation."""
    return np.stack([np.interp(ages, known, row) for row in np.eye(len(known))], axis=1)


class Outlook:
    """`elements` are those whose damage matters; arrays over elements follow them.

    A model without a system is judged by the share of its elements that reach their event. With costs, the
    first element to do so is the failure.
    """

    def __init__(self, outcome: Outcome, now: int) -> None:
        structure = self.structure = outcome.structure
        self.outcome, self.now, self.horizon = outcome, now, structure.horizon
        self.last = max(outcome.observations.ages, default=0)
        self.watched = watched(structure)
        if not self.watched:
            raise InputError(
                "the model has no event and no [system], so there is nothing to plan for. Add one of them."
            )
        self.zones = {name: structure.zones[name] for name in self.watched}
        self.posteriors = {name: outcome.updates[name].exact for name in self.zones}
        self.elements = tuple(dict.fromkeys(name for zone in self.zones.values() for name in zone.elements))
        self.index = {name: place for place, name in enumerate(self.elements)}
        self.places = {
            name: np.array([self.index[each] for each in zone.elements]) for name, zone in self.zones.items()
        }
        yearly = {zone.is_yearly(self.watched[name]) for name, zone in self.zones.items()}
        own = "mixed" if len(yearly) > 1 else "yearly" if True in yearly else "cumulative"
        self.basis = structure.basis if structure.system else own
        self.cumulative = self.basis == "cumulative"
        self.avoidable = lru_cache(maxsize=None)(self._avoidable)

    def quantity(self, zone: str) -> Quantity:
        return self.posteriors[zone].zone.element.quantities[self.watched[zone]]

    @cached_property
    def results(self) -> dict[str, dict[str, Results]]:
        """By zone, the methods that observe damage."""
        return {
            name: {
                method: found
                for method, each in zone.methods.items()
                if (found := results_of(self.posteriors[name], each, self.watched[name]))
            }
            for name, zone in self.zones.items()
        }

    def recorded(self, zone: str, method: str) -> Array:
        """The rows of one method's results so far."""
        rows = self.outcome.observations.of(zone)
        return np.asarray(rows[rows["method"] == list(self.zones[zone].methods).index(method)])

    def _readouts(self, zone: str) -> dict[str, Readout]:
        """The methods that read parameters, at their own depth or else the middle of those used so far."""
        network, found = self.posteriors[zone].zone, {}
        builder = self.outcome.assessor.builder(zone, self.outcome.settings.resolution)
        model = self.zones[zone].model
        for name, method in self.zones[zone].methods.items():
            if isinstance(model, ContinuousModel) and model.is_beyond_network(method.observes):
                continue
            rows, depth = self.recorded(zone, name), method.depth if method.needs_depth else 0.0
            if depth is None and len(rows):
                depth = float(np.median(rows["top"] + rows["bottom"]) / 2)
            if name not in self.results[zone] and depth is not None and not network.element.dynamic:
                found[name] = Readout(builder, network, name, depth)
        return found

    @cached_property
    def _girder(self) -> GirderShares | None:
        system = self.structure.system
        return GirderShares(system, self.posteriors) if isinstance(system, GirderSystem) else None

    @cached_property
    def _harms(self) -> dict[str, Quantity]:
        return {name: self._girder.harm(name) if self._girder else self.quantity(name) for name in self.zones}

    def _trees(self, cells: int, cases: int | None) -> dict[str, Tree]:
        return {
            name: Tree(
                posterior,
                self._harms[name],
                {**self.results[name], **self._readouts(name)},
                self.now,
                cells,
                None if posterior.zone.along else cases,
            )
            for name, posterior in self.posteriors.items()
        }

    @cached_property
    def trees(self) -> dict[str, Tree]:
        return self._trees(int(_CELLS * self.outcome.settings.resolution), None)

    @cached_property
    def is_exact(self) -> bool:
        """Whether `risk` gives the true probability for any imagined results."""
        return isinstance(self.risk, BlockRisk) and not any(zone.along for zone in self.zones.values())

    @cached_property
    def policy_trees(self) -> dict[str, Tree]:
        """What a policy reckons with. Where that is approximate anyway, it may as well be quick."""
        return self.trees if self.is_exact else self._trees(_ROUGH_CELLS, _ROUGH_CASES)

    def today(self, futures: int = 1, trees: Mapping[str, Tree] | None = None) -> Beliefs:
        return Beliefs.today(trees or self.trees, self.places, futures)

    @cached_property
    def risk(self) -> BlockRisk | IndexRisk:
        system, ages = self.structure.system, np.arange(self.now, self.horizon + 1)
        if isinstance(system, BlockSystem):
            return BlockRisk(system.block, self.zones, self.elements, self.today())
        if system and (girder := self._girder):
            known = knots(self.now, self.horizon, _SHARE_AGES)
            place = {name: index for index, name in enumerate(system.girder.elements)}
            shares = np.array(
                [np.r_[girder.shares(age, self.outcome.settings.seed), 0] for age in known.tolist()]
            )
            shares = between(ages, known) @ shares[:, [place.get(name, -1) for name in self.elements]]
            undamaged = np.array([girder.undamaged(age) for age in ages.tolist()])
            pf = watched_pf(self.outcome)[self.now :]
            return IndexRisk(self.today(), self.now, pf, undamaged, shares, girder.of_truth)
        return BlockRisk(Block(len(self.elements), self.elements), self.zones, self.elements, self.today())

    @cached_property
    def concern(self) -> BlockRisk | IndexRisk:
        """What an inspection should tell about."""
        if self.structure.system:
            return self.risk
        today, slots = self.today(), sum(map(len, self.places.values()))
        harm = np.array([today.harm(age)[0] for age in range(self.now, self.horizon + 1)])
        total = harm.sum(axis=1)
        shares = quotient(harm, total[:, None])
        return IndexRisk(today, self.now, total / slots, np.zeros(len(total)), shares, self.risk.of_truth)

    @cached_property
    def kinds(self) -> Array:
        """[element]: a number that those have in common that nothing tells apart today."""
        columns = np.full((len(self.elements), len(self.trees) + 1), -1)
        for column, (name, tree) in enumerate(self.trees.items()):
            columns[self.places[name], column] = tree.present
        columns[:, -1] = self.risk.roles()
        return np.unique(columns, axis=0, return_inverse=True)[1].ravel()

    def _avoidable(self, risk: BlockRisk | IndexRisk, age: int) -> Array:
        """[element]: by how much pf at an age would be lower if that element were undamaged."""
        return risk.avoidable(self.today(), age, np.unique(self.kinds, return_index=True)[1])[self.kinds]

    def importance(self, age: int, risk: BlockRisk | IndexRisk | None = None) -> Array:
        """[element]: the share of pf that would go if that element were undamaged (Fussell and Vesely)."""
        risk = risk or self.concern
        return quotient(self.avoidable(risk, age), risk.pf(self.today(), age))

    @cached_property
    def slopes(self) -> Array:
        """[years from now, element]: how pf rises with an element's expected harm."""
        today, ages = self.today(), range(self.now, self.horizon + 1)
        return np.array([quotient(self.avoidable(self.risk, age), today.harm(age)[0]) for age in ages])
