"""Every history that a zone's elements are imagined to have, each worked out once and only when needed."""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from spanwise.dbn.nodes import Quantity
from spanwise.inference.factors import exp_scaled, quotient
from spanwise.inference.mixture import ZonePosterior
from spanwise.models.arrays import Array
from spanwise.planning.cells import Cells, thinned
from spanwise.planning.readouts import Readout
from spanwise.planning.results import Results

NEW = -1
"""The group of a life that begins in the future."""

_ENTRIES_AT_ONCE = 4e5
_WIDE = 500
_EFFORT_PER_HISTORY = 1500
_FIELD_DRAWS = 256
_UNLIKELY_SHARED = 1e-10
_TINY = 1e-300  # a sample of the cells may have none that explains a history


class Origin(NamedTuple):
    """A life before any planned result: its group of recorded results, its first age and its site."""

    group: int
    start: int
    site: int


# `turn` counts the earlier results of the same year. A history without planned results has the parent -1.
_HISTORY = np.dtype([(name, np.int32) for name in ("parent", "origin", "age", "turn", "method", "result")])


class Tree:
    """Histories are numbers. `present[element]` are those of today.

    Elements are independent given the *case*, which has the probabilities `weights`. A case is a state of the
    shared nodes, or one draw of all sites' states if they vary along the zone.
    """

    def __init__(
        self,
        posterior: ZonePosterior,
        harm: Quantity,
        results: Mapping[str, Results | Readout],
        now: int,
        most_cells: int,
        most_cases: int | None = None,
    ) -> None:
        zone = self.zone = posterior.zone
        self._posterior, self.results, self.now = posterior, results, now
        self.sites = posterior.sites(posterior.known_at(now))
        marginal = self.sites.weights.mean(axis=0)
        if zone.along:
            shared = np.arange(len(marginal))
            self._columns = self.sites.draw(most_cases or _FIELD_DRAWS, np.random.default_rng(0)).T
            self.weights = np.full(self._columns.shape[1], 1 / self._columns.shape[1])
        else:
            priority = np.sqrt(np.where(marginal > _UNLIKELY_SHARED, marginal, 0))
            shared, chance = thinned(priority, most_cases or len(marginal))
            self._columns = np.arange(len(shared))[None]
            self.weights = marginal[shared] / chance / (marginal[shared] / chance).sum()
        mix = np.sqrt(marginal[shared])
        self.cells = Cells(posterior, shared, mix / mix.sum(), most_cells)
        self.today = lru_cache(maxsize=16)(self._today)
        self.harms = self.cells.by_years(harm)
        self._likelihood = lru_cache(maxsize=256)(self._likelihood_after)
        self.effort = 0
        """The work done so far, in numbers handled. Unlike time, it is the same on every machine."""
        self.forget()

    def forget(self) -> None:
        """Free the memory of all imagined histories."""
        self.origins: list[Origin] = []
        self._roots: dict[Origin, int] = {}
        self._children: dict[tuple[int, str], dict[int, int]] = defaultdict(dict)
        self._histories, self._count, self._solved = np.empty(0, _HISTORY), 0, 0
        self._log_evidence = np.empty((0, len(self.weights)))
        self._forecasts = np.empty((self.zone.horizon + 1 - self.now, 0, len(self.weights)))
        lives, zone = self.zone.life_at[self.now], self.zone
        origins = np.c_[self._posterior.evidence.group[lives], zone.life_start[lives], zone.life_site[lives]]
        self.present = np.array([self._root(Origin(*origin)) for origin in origins.tolist()])

    @property
    def held_bytes(self) -> int:
        return int(self._forecasts.nbytes + 150 * self._count)

    def _append(self, histories: Array) -> None:
        self._histories = _with_room(self._histories, self._count + len(histories), 0)
        self._histories[self._count :][: len(histories)] = histories
        self._count += len(histories)

    def _root(self, origin: Origin) -> int:
        if origin not in self._roots:
            self._roots[origin] = self._count
            self._append(np.array([(-1, len(self.origins), -1, 0, 0, 0)], _HISTORY))
            self.origins.append(origin)
        return self._roots[origin]

    def observed(self, histories: Array, age: int, method: str, results: Array) -> Array:
        """The histories after one more result each."""
        count, children = len(self.results[method].names), self._children[age, method]
        codes, where = np.unique(histories * count + results, return_inverse=True)
        after = np.array([children.get(code, -1) for code in codes.tolist()], dtype=np.intp)
        unseen = np.flatnonzero(after < 0)
        after[unseen] = self._count + np.arange(len(unseen))
        children.update(zip(codes[unseen].tolist(), after[unseen].tolist(), strict=True))
        added = self._histories[codes[unseen] // count]
        added["turn"] = np.where(added["age"] == age, added["turn"] + 1, 0)
        added["parent"], added["result"] = np.divmod(codes[unseen], count)
        added["age"], added["method"] = age, list(self.results).index(method)
        self._append(added)
        return after[where]

    def renewed(self, elements: Array, age: int) -> Array:
        sites, where = np.unique(self.zone.life_site[elements], return_inverse=True)
        return np.array([self._root(Origin(NEW, age, site)) for site in sites.tolist()], np.intp)[where]

    def log_evidence(self) -> Array:
        """[history, case]: ln p(its planned results | case)."""
        self._solve()
        return self._log_evidence[: self._solved]

    def forecast(self, age: int) -> Array:
        """[history, case]: the expected harm at an age no earlier than the history's last result."""
        self._solve()
        return np.asarray(self._forecasts[age - self.now, : self._solved])

    def _likelihood_after(self, method: str, years: int) -> Array:
        """[result, cell, chain state], or [result, shared, cell] for a reading of parameters."""
        results = self.results[method]
        if isinstance(results, Readout):
            return results.likelihood(self.cells, years)
        return np.ascontiguousarray(results.table[:, self.cells.states(results.node, years)])

    def _today(self, group: int, start: int) -> tuple[Array, Array]:
        """p(cell, chain state | shared, recorded results) as the product of [shared, cell] and [cell,
        state].
        """
        cells, evidence = self.cells, self._posterior.evidence
        weights, belief = cells.weights, cells.initial()
        for age in range(start, self.now + 1) if group != NEW else ():
            if age > start:
                belief = cells.advance(belief[None], age - start)[0]
            for findings in evidence.findings:
                for slot in findings.slot[group, findings.ages == age]:
                    logs = findings.table[slot][cells.states(findings.node, age - start)]
                    belief = belief * exp_scaled(logs, (0, 1))[0]
                    belief = quotient(belief, belief.max())
        for readings in evidence.readings if group != NEW else ():
            stage, index = readings.stage(self.now), cells.over(readings.axes)
            mixed = zip(readings.weight[group, stage], readings.table[group, stage], strict=True)
            weights = weights * sum(share * readings.tables[table][index] for share, table in mixed)
        return np.ascontiguousarray(quotient(weights, (weights @ belief.sum(axis=1))[:, None])), belief

    def _solve(self) -> None:
        if self._count == self._solved:
            return
        self._log_evidence = _with_room(self._log_evidence, self._count, 0)
        self._forecasts = _with_room(self._forecasts, self._count, 1)
        waiting = np.arange(self._solved, self._count)
        origins = np.array(self.origins)[self._histories["origin"][waiting]]
        step = max(1, int(_ENTRIES_AT_ONCE / (self.cells.weights.size * self.cells.chain_states)))
        for alike in _alike(origins[:, 0]):
            by_start = alike[np.argsort(origins[alike, 1], kind="stable")]
            for some in np.array_split(by_start, -(-len(alike) // step)):
                self._solve_together(int(origins[some[0], 0]), waiting[some], *origins[some, 1:].T)
        self._solved = self._count

    def _results_by_year(self, numbers: Array, starts: Array) -> dict[int, list[tuple[Array, str, Array]]]:
        """By year of life: planned results, as positions in `numbers`, a method and what it showed."""
        rows, found, by_year = np.arange(len(numbers)), [], defaultdict(list)
        while len(rows):
            last = self._histories.take(numbers)
            going = last["parent"] >= 0
            rows, numbers = rows[going], last["parent"][going]
            found.append((rows, *(last[name][going] for name in ("age", "turn", "method", "result"))))
        rows, ages, turns, methods, results = map(np.concatenate, zip(*found, strict=True))
        years, names = ages - starts[rows], list(self.results)
        for alike in _alike(years, turns, methods):
            by_year[int(years[alike[0]])].append((rows[alike], names[methods[alike[0]]], results[alike]))
        return by_year

    def _solve_together(self, group: int, numbers: Array, starts: Array, sites: Array) -> None:
        """Histories of one group, in years of life. Only new lives differ in their `starts`."""
        earliest, has_chain = int(starts.min()), self.cells.chain_states > 1
        (weights, belief), first = self.today(group, min(earliest, self.now)), max(self.now - earliest, 0)
        beliefs, by_year = (
            np.repeat(belief[None], len(numbers), axis=0),
            self._results_by_year(numbers, starts),
        )
        asked = range(
            max(first, (self._histories["age"][numbers] - starts).min()), self.zone.horizon + 1 - earliest
        )
        harms, readouts = np.empty((len(asked), len(numbers), len(weights))), []
        for year in range(first, asked.stop) if has_chain else sorted(by_year):
            if year > first:
                beliefs = self.cells.advance(beliefs, year)
            for rows, method, results in by_year.get(year, ()):
                if isinstance(self.results[method], Readout):
                    readouts.append((rows, self._likelihood(method, year), results))
                else:
                    _weigh(beliefs, rows, self._likelihood(method, year), results)
            if has_chain and year in asked:
                harms[year - asked.start] = np.einsum("hcs,cs->hc", beliefs, self.harms[year]) @ weights.T
        joint = (beliefs.sum(axis=2) if has_chain else beliefs[:, :, 0])[:, None] * weights
        for readout in readouts:
            _weigh(joint, *readout)
        if not has_chain:  # the cell is all there is, so one product serves every year
            flat = joint.reshape(-1, len(self.cells))
            harms = (self.harms[asked.start : asked.stop, :, 0] @ flat.T).reshape(harms.shape)
        pick = np.arange(len(numbers))[:, None], self._columns[sites]
        evidence = np.maximum(joint.sum(axis=2), _TINY)[pick]
        self._log_evidence[numbers] = np.log(evidence)
        ages = np.array(asked)[:, None] + starts
        within = np.nonzero(ages <= self.zone.horizon)
        expected = np.minimum(harms[:, *pick], evidence) / evidence
        self._forecasts[ages[within] - self.now, numbers[within[1]]] = expected[within]
        moved = has_chain * len(asked) * belief.size * belief.shape[1]
        self.effort += len(numbers) * (_EFFORT_PER_HISTORY + weights.size + moved)


def _weigh(beliefs: Array, rows: Array, likelihood: Array, results: Array) -> None:
    if likelihood[0].size < _WIDE:
        beliefs[rows] *= likelihood[results]
    else:  # in place, which spares three copies
        for row, result in zip(rows.tolist(), results.tolist(), strict=True):
            beliefs[row] *= likelihood[result]


def _alike(*keys: Array) -> list[Array]:
    """The positions at which all keys are the same, set by set."""
    order = np.lexsort(keys)
    changes = np.any([np.diff(key[order]) for key in keys], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1) if len(order) else []


def _with_room(array: Array, needed: int, axis: int) -> Array:
    if array.shape[axis] >= needed:
        return array
    shape = list(array.shape)
    shape[axis] = needed + needed // 2
    larger = np.zeros(shape, array.dtype)
    larger[tuple(map(slice, array.shape))] = array
    return larger
