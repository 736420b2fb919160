"""Choose, for one age, how strongly to tilt the losses towards each mechanism."""

from collections.abc import Sequence

import numpy as np

from spanwise.models.arrays import Array
from spanwise.structure.damage import Damage
from spanwise.structure.mechanisms import Mechanism
from spanwise.structure.traffic import Traffic

# Tilts are rounded to these, so that one table of means serves every mechanism.
_TILTS = np.r_[0.02, 0.08, 0.25, np.arange(0.5, 12, 0.5), 12 * 1.05 ** np.arange(56)]
_STRENGTHS = 0.72 ** np.arange(15)
_CEILINGS = 50
_LARGEST_LOG_GROWTH = 300.0
_COVERED = 0.995
_CHEAP_TERMS = 600  # up to here, keeping unlikely mechanisms costs next to nothing
_GUIDES = 16
_PLAIN_SHARED = 0.3


class Library:
    """Mechanisms as arrays of terms: one for each zone that an element of the mechanism is in."""

    def __init__(self, mechanisms: Sequence[Mechanism], slot_element: Array, traffic: Traffic) -> None:
        slots_of: dict[int, list[int]] = {}
        for slot, element in enumerate(slot_element.tolist()):
            slots_of.setdefault(element, []).append(slot)
        self.mechanisms = [
            each for each in mechanisms if any(element in slots_of for element in each.elements)
        ]
        terms = [
            (index, slot, drop)
            for index, mechanism in enumerate(self.mechanisms)
            for element, drop in zip(mechanism.elements, mechanism.drops, strict=True)
            for slot in slots_of.get(element, ())
        ]
        owner, slots, drops = np.reshape(terms, (-1, 3)).T
        self.owner, self.slots = owner.astype(np.intp), slots.astype(np.intp)
        self.starts = np.searchsorted(self.owner, np.arange(len(self.mechanisms)))
        # Traffic exceeds a load with a probability below exp(-strength × reserve), for any strength up to 1.
        self.reserve = (np.array([each.load for each in self.mechanisms]) - traffic.location) / traffic.scale
        slopes = drops / traffic.scale
        steepness = np.searchsorted((_TILTS[1:] + _TILTS[:-1]) / 2, np.outer(_STRENGTHS, slopes))
        # Past the loss that alone uses up the reserve, failure can get no more likely.
        ceiling = np.rint(np.clip(self.reserve[self.owner] / slopes, 1 / _CEILINGS, 1) * _CEILINGS).astype(
            np.intp
        )
        self._kinds, tilts = np.unique(steepness * (_CEILINGS + 1) + ceiling, return_inverse=True)
        self.tilts = tilts.reshape(steepness.shape)
        self._growth: dict[bytes, Array] = {}

    def growth(self, levels: Array) -> Array:
        """[zone, tilt, level]: exp(tilt × loss) - 1."""
        if levels.tobytes() not in self._growth:
            steepness, ceiling = np.divmod(self._kinds[:, None], _CEILINGS + 1)
            self._growth[levels.tobytes()] = np.expm1(
                _TILTS[steepness] * np.minimum(levels[:, None], ceiling / _CEILINGS)
            )
        return self._growth[levels.tobytes()]


class Proposal:
    """Each mechanism gets the strength that minimises that bound, and a share of the samples like the
    bound's.
    """

    def __init__(self, library: Library, damage: Damage) -> None:
        self._damage = damage
        growth = library.growth(damage.levels)
        log_means = np.log1p(
            np.vstack([marginal @ zone.T for marginal, zone in zip(damage.marginals, growth, strict=True)])
        )
        cohort = damage.slot_cohort[library.slots]
        log_growth = np.add.reduceat(log_means[cohort, library.tilts], library.starts, axis=1)
        log_factors = -np.outer(_STRENGTHS, np.maximum(library.reserve, 0))
        bounds = np.where(log_growth < _LARGEST_LOG_GROWTH, log_factors + log_growth, np.inf)
        strength, everyone = bounds.argmin(axis=0), np.arange(len(library.starts))
        factors = np.exp(np.maximum(log_factors[strength, everyone], -600))
        scores = factors * np.expm1(np.minimum(log_growth[strength, everyone], _LARGEST_LOG_GROWTH))
        self.is_undamaged = not log_growth.any()
        self._plain_share = 0.4 if scores.sum() > 0.3 else 0.15

        ranked = np.argsort(-scores, kind="stable")
        covering = np.searchsorted(scores[ranked].cumsum(), _COVERED * scores.sum()) + 1
        affordable = np.searchsorted(np.bincount(library.owner)[ranked].cumsum(), _CHEAP_TERMS, side="right")
        self._names = np.sort(ranked[: max(covering, affordable)])
        terms = np.flatnonzero(np.isin(library.owner, self._names))
        term_tilts = library.tilts[strength[library.owner[terms]], terms]
        used, self._tilts = np.unique(term_tilts, return_inverse=True)
        self._slots, self._factors = library.slots[terms], factors[self._names] / factors[self._names].max()
        self._starts = np.r_[np.searchsorted(library.owner[terms], self._names), len(terms)]
        self._growth = np.ascontiguousarray(growth[:, used])
        self._excess = np.vstack(
            [damage.table[rows] @ zone.T for rows, zone in zip(damage.row_ranges, self._growth, strict=True)]
        )
        self._shared = self._shared_proposals(scores[self._names], log_means[cohort[terms], term_tilts])

    def _shared_proposals(self, scores: Array, log_means: Array) -> list[Array]:
        """By zone: favour the shared states under which some typical mechanisms are likely."""
        damage = self._damage
        guides = np.searchsorted(scores.cumsum(), (np.arange(_GUIDES) + 0.5) / _GUIDES * scores.sum()).clip(
            0, len(scores) - 1
        )
        lengths = np.diff(self._starts)[guides]
        firsts = np.r_[0, lengths.cumsum()[:-1]]
        terms = np.repeat(self._starts[guides] - firsts, lengths) + np.arange(lengths.sum())
        proposals = []
        for index, zone in enumerate(damage.zones):
            weights, own = zone.weights[0], terms[damage.slot_zone[self._slots[terms]] == index]
            if zone.draw_sites or len(weights) == 1 or not len(own):
                proposals.append(weights)
                continue
            logs = np.repeat(log_means[terms, None], len(weights), axis=1)
            rows = damage.slot_row[self._slots[own], None] + np.arange(len(weights))
            logs[np.isin(terms, own)] = np.log1p(self._excess[rows, self._tilts[own, None]])
            likely = weights * np.expm1(np.minimum(np.add.reduceat(logs, firsts), 2 * _LARGEST_LOG_GROWTH))
            favoured = (likely / np.maximum(likely.sum(axis=1, keepdims=True), 1e-300)).mean(axis=0)
            mixed = _PLAIN_SHARED * weights + (1 - _PLAIN_SHARED) * favoured
            proposals.append(mixed / mixed.sum())
        return proposals

    def _draw_shared(self, seed: int, first: int, count: int) -> tuple[Array, Array]:
        columns, ratios = [], np.ones(count)
        for index, (zone, proposal) in enumerate(zip(self._damage.zones, self._shared, strict=True)):
            if zone.draw_sites:
                columns.append(zone.draw_sites(first, count))
                continue
            # In order of damage, a small change of the proposal moves a draw to a similar state.
            order = self._damage.shared_orders[index]
            cumulative = proposal[order].cumsum()
            uniform = np.random.default_rng([seed, index, first]).random(count)
            state = order[np.searchsorted(cumulative / cumulative[-1], uniform, side="right")]
            ratios *= zone.weights[0, state] / proposal[state]
            columns.append(state[:, None])
        return np.hstack(columns).astype(np.uint32), ratios

    def draw(self, seed: int, first: int, count: int, elements: int) -> tuple[Array, Array]:
        """Samples number `first` onwards: losses [sample, element], and their weights."""
        from spanwise.structure.tilt_kernel import draw_losses

        damage, losses = self._damage, np.zeros((count, elements))
        shared, ratios = self._draw_shared(seed, first, count)
        stream = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] >> np.uint64(1))
        ratios *= draw_losses(
            stream,
            first,
            shared,
            self._plain_share,
            damage.table,
            damage.tails,
            damage.has_tail,
            damage.levels,
            damage.slot_row.astype(np.uint32),
            damage.slot_site.astype(np.uint32),
            damage.slot_zone.astype(np.uint32),
            damage.slot_element.astype(np.uint32),
            self._growth,
            self._excess,
            self._starts.astype(np.uint32),
            self._slots.astype(np.uint32),
            self._tilts.astype(np.uint32),
            self._factors,
            self._names.astype(np.int64),
            losses,
        )
        return losses, ratios
