"""Simulated true histories of a zone's elements, drawn from the present posterior."""

import numpy as np

from spanwise.dbn.nodes import Quantity
from spanwise.dbn.sampling import draw
from spanwise.models.arrays import Array
from spanwise.planning.results import Results
from spanwise.planning.tree import Tree

_FIRST, _STEP, _RENEWAL, _RESULT = range(4)


class _Rows:
    """Draws from the rows of one wide table."""

    def __init__(self, weights: Array) -> None:
        cumulative = (weights + 1e-300).cumsum(axis=1)
        self._width = weights.shape[1]
        self._stairs = (cumulative / cumulative[:, -1:] + np.arange(len(weights))[:, None]).ravel()

    def draw(self, rows: Array, uniform: Array) -> Array:
        found = np.searchsorted(self._stairs, rows + uniform, side="right") - rows * self._width
        return np.asarray(np.minimum(found, self._width - 1))


class Stock:
    """What all of a zone's simulated lives are made from."""

    def __init__(self, tree: Tree, harm: Quantity) -> None:
        self.tree, self.new = tree, _Rows(tree.cells.weights)
        self.harms = tree.cells.by_years(harm)


class Start:
    """Today's true states [future, element] in some futures. Every policy starts from the same ones."""

    def __init__(self, stock: Stock, futures: int, seed: tuple[int, ...]) -> None:
        self.stock, self.seed, tree, zone = stock, seed, stock.tree, stock.tree.zone
        rng, lives = np.random.default_rng([*seed, _FIRST]), zone.life_at[tree.now]
        sites = (
            tree.sites.draw(futures, rng) if zone.along else draw(tree.weights, [], rng.random((futures, 1)))
        )
        self.shared = sites[:, zone.life_site[lives]].astype(np.intp)
        self.born = np.tile(zone.life_start[lives], (futures, 1))
        self.cell, self.state = np.zeros((2, *self.born.shape), dtype=np.intp)
        origins, origin = np.unique(np.array(tree.origins)[tree.present, :2], axis=0, return_inverse=True)
        for number, (group, start) in enumerate(origins.tolist()):
            own, (weights, belief) = origin.ravel() == number, tree.today(group, start)
            uniform = rng.random((2, futures, own.sum()))
            self.cell[:, own] = _Rows(weights * belief.sum(axis=1)).draw(self.shared[:, own], uniform[0])
            self.state[:, own] = _Rows(belief).draw(self.cell[:, own], uniform[1])


class Truth:
    """Random numbers belong to an age, a future and an element, so policies meet the same luck."""

    def __init__(self, start: Start) -> None:
        self._start, self._stock = start, start.stock
        self._cells, self.age = start.stock.tree.cells, start.stock.tree.now
        self._born, self._cell, self._state = start.born.copy(), start.cell.copy(), start.state.copy()
        self._looks = 0

    def _uniform(self, *purpose: int) -> Array:
        return np.random.default_rng([*self._start.seed, *purpose, self.age]).random(self._born.shape)

    def harm(self) -> Array:
        """[future, element]"""
        _, cells, states = self._stock.harms.shape
        return np.asarray(
            self._stock.harms.take(((self.age - self._born) * cells + self._cell) * states + self._state)
        )

    def advance(self) -> None:
        self.age, self._looks = self.age + 1, 0
        if self._cells.chain_states > 1:
            uniform = self._uniform(_STEP)
            for born in np.flatnonzero(np.bincount(self._born.ravel())).tolist():
                own = self._born == born
                table = self._cells.step_to(self.age - born)
                self._state[own] = draw(table, [self._cell[own], self._state[own]], uniform[own])

    def renew(self, futures: Array, elements: Array) -> None:
        """As new, with fresh parameters of their own under the same shared ones."""
        own = futures, elements
        self._born[own] = self.age
        self._cell[own] = self._stock.new.draw(self._start.shared[own], self._uniform(_RENEWAL, 0)[own])
        if self._cells.chain_states > 1:
            self._state[own] = draw(self._cells.initial(), [self._cell[own]], self._uniform(_RENEWAL, 1)[own])

    def look(self, futures: Array, elements: Array, results: Results) -> Array:
        own, states = (futures, elements), np.empty(len(futures), dtype=np.intp)
        born, cell, state = self._born[own], self._cell[own], self._state[own]
        for start in np.flatnonzero(np.bincount(born)).tolist():
            same = born == start
            states[same] = self._cells.states(results.node, self.age - start)[cell[same], state[same]]
        self._looks += 1
        return draw(results.table.T, [states], self._uniform(_RESULT, self._looks)[own]).astype(np.intp)
