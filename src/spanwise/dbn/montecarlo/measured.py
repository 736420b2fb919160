"""What one element's measurements of parameters say about its nodes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spanwise.dbn import cache
from spanwise.dbn.methods import Method
from spanwise.dbn.montecarlo.blocks import Block, shared_points
from spanwise.dbn.montecarlo.discretisation import Discretisation, Grids
from spanwise.dbn.montecarlo.interpolation import interpolate, lagrange_weights
from spanwise.dbn.montecarlo.joint import block_key, count_block
from spanwise.dbn.montecarlo.lead import relevant_range
from spanwise.dbn.montecarlo.lines import Evaluate, Lines
from spanwise.dbn.montecarlo.scores import lead_direction, power_of_two
from spanwise.dbn.montecarlo.tempering import Fit, fit_posterior
from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel, arguments_of, call
from spanwise.models.distributions import SharedValues

_DEPTH_POINTS, _DEPTH_WEIGHTS = np.polynomial.legendre.leggauss(6)
_LINES_FOR_ALL_POINTS = 20_000
_MARGIN = 1.1


def parameters_read(model: ContinuousModel, method: Method) -> set[str]:
    if method.observes in model.measurable:
        return set(arguments_of(model.measurable[method.observes])) - {"age", "depth"}
    return {method.observes}


def true_value(model: ContinuousModel, method: Method, values: Mapping[str, Array], row: Array) -> Array:
    """What a perfect instrument would read. Over a depth interval that is the mean."""
    if method.observes not in model.measurable:
        return values[method.observes]
    function, known = (
        model.measurable[method.observes],
        {**values, "age": np.asarray(row["age"], dtype=float)},
    )
    top, bottom = float(row["top"]), float(row["bottom"])
    if bottom == top:
        return call(function, {**known, "depth": np.asarray(top)})
    depths = top + (bottom - top) * (_DEPTH_POINTS + 1) / 2
    at_depths = [call(function, {**known, "depth": np.asarray(depth)}) for depth in depths]
    return np.tensordot(_DEPTH_WEIGHTS / 2, at_depths, 1)


@dataclass(frozen=True, eq=False)
class Measured:
    """Works out tables for readings of the parameters `read`. `block` holds those and the nodes they affect.

    Each method takes `rows`: all of one element's readings so far, with ages counted from when it was new.
    """

    tables: Discretisation
    grids: Grids
    methods: Sequence[Method]
    read: tuple[str, ...]
    block: Block | None

    @cached_property
    def shared(self) -> tuple[str, ...]:
        """The shared parameters that the readings' own probability depends on."""
        return self.tables.problem.sources(self.read)[1]

    @cached_property
    def _random(self) -> tuple[str, ...]:
        return self.tables.problem.inputs.random(self.read)

    def _key(self, rows: Array, *more: object) -> str:
        used = [self.methods[index] for index in np.unique(rows["method"])]
        names = [
            *self.read,
            *(method.observes for method in used),
            *(self.block.variables if self.block else ()),
        ]
        return self.tables.problem.key(set(names), rows, used, more)

    def _log_likelihood(self, values: Mapping[str, Array], rows: Array) -> Array:
        model, total = self.tables.problem.model, np.zeros(())
        truths: dict[tuple[object, ...], Array] = {}
        for row in rows:
            method, where = self.methods[row["method"]], row[["method", "age", "top", "bottom"]].item()
            if where not in truths:
                truths[where] = true_value(model, method, values, row)
            with np.errstate(all="ignore"):
                total = total + method.log_likelihood(truths[where], row)
        return np.where(np.isnan(total), -np.inf, total)

    def _knots(self, name: str) -> Array | None:
        """Scores at which to simulate. Readings weaken the link to shared parameters, so few will do."""
        grid = self.grids[name]
        return grid.thinned if grid else None

    def _axes(self, names: Sequence[str]) -> dict[str, Array]:
        parameters = self.tables.problem.shared
        return {
            name: parameters[name].points(None)
            if (knots := self._knots(name)) is None
            else parameters[name].value(knots)
            for name in names
        }

    def _fit(self, rows: Array, axes: Mapping[str, Array]) -> Fit:
        problem = self.tables.problem
        columns = dict(
            zip(axes, (mesh.ravel() for mesh in np.meshgrid(*axes.values(), indexing="ij")), strict=True)
        )

        def log_likelihood(cases: Array, scores: Array) -> Array:
            shared = {name: column[cases, None] for name, column in columns.items()}
            values = problem.inputs.given(self.read, shared)(scores)
            return np.broadcast_to(self._log_likelihood(values, rows), scores.shape[:2])

        def compute() -> cache.Arrays:
            cases = int(np.prod([len(axis) for axis in axes.values()]))
            return fit_posterior(log_likelihood, cases, len(self._random), problem.seed)._asdict()

        return Fit(**cache.fetch(self._key(rows, "fit", list(axes.items())), compute))

    def effective_size(self, rows: Array) -> float:
        """How many samples the result rests on, at the shared values that explain the readings best."""
        fit = self._fit(rows, self._axes(self.shared))
        return float(fit.effective_size[np.argmax(fit.log_evidence)])

    def surprise(self, rows: Array) -> float:
        """How many standard deviations from their prior the readings move the parameters."""
        axes = self._axes(self.shared)
        scores = [
            np.zeros(len(axes[name])) if (knots := self._knots(name)) is None else knots for name in axes
        ]
        shared = np.ravel(sum(np.ix_(*(each**2 for each in scores))))
        fit = self._fit(rows, axes)
        best = np.argmax(fit.log_evidence - shared / 2)
        return float(np.sqrt(shared[best] + fit.mean[best] @ fit.mean[best]))

    def log_evidence(self, rows: Array) -> Array:
        """[shared...]: ln p(readings | shared parameters), on the grids."""
        axes = self._axes(self.shared)
        logs = self._fit(rows, axes).log_evidence.reshape([len(axis) for axis in axes.values()])
        for axis, name in enumerate(self.shared):
            if (grid := self.grids[name]) and (knots := self._knots(name)) is not None:
                with np.errstate(invalid="ignore"):
                    rough, logs = (
                        np.moveaxis(
                            np.tensordot(lagrange_weights(knots, grid.points()[0], order), logs, (1, axis)),
                            0,
                            axis,
                        )
                        for order in (4, 6)
                    )
                    if (
                        not np.isfinite(logs).all()
                        or np.abs(logs - rough)[logs > logs.max() - 8].max() > 0.05
                    ):
                        return self._log_evidence_directly(rows)
        return logs

    def _log_evidence_directly(self, rows: Array) -> Array:
        axes = {name: self.tables.problem.shared[name].points(self.grids[name]) for name in self.shared}
        return self._fit(rows, axes).log_evidence.reshape([len(axis) for axis in axes.values()])

    def _evaluator(self, rows: Array, shared: SharedValues, mean: Array, root: Array) -> Evaluate:
        """Scores here are standard under the fitted posterior; the weight makes up the difference."""
        block = self.block
        assert block is not None
        transform, columns = block.given(shared), [block.random.index(name) for name in self._random]

        def evaluate(standard: Array) -> tuple[Array, Array]:
            own = standard[:, columns]
            moved, scores = mean + own @ (_MARGIN * root.T), standard.copy(order="F")
            scores[:, columns] = moved
            values = block.evaluate(transform(scores.clip(-35, 35)))
            return values[block.variables[0]], self._log_likelihood(values, rows) + 0.5 * (
                own**2 - moved**2
            ).sum(axis=1)

        return evaluate

    def _by_lines(self, rows: Array, axes: Mapping[str, Array]) -> Array:
        block, problem = self.block, self.tables.problem
        assert block is not None
        bins, points = self.tables.bins[block.variables[0]], shared_points(axes)
        count = power_of_two(_LINES_FOR_ALL_POINTS * self.tables.resolution / max(len(points), 16), 64, 8192)

        def compute() -> cache.Arrays:
            own_axes = {name: axes[name] for name in self.shared}
            fit = self._fit(rows, own_axes)
            case = {tuple(point.values()): index for index, point in enumerate(shared_points(own_axes))}

            def evaluator(point: Mapping[str, float]) -> Evaluate:
                index = case[tuple(point[name] for name in self.shared)]
                return self._evaluator(rows, point, fit.mean[index], fit.root[index])

            central = evaluator({name: axis[len(axis) // 2] for name, axis in axes.items()})
            direction = lead_direction(
                lambda v: central(v)[0], len(block.random), relevant_range(bins), problem.seed
            )
            lines = Lines(direction, count, problem.seed)
            table = [lines.probabilities(evaluator(point), bins.edges) for point in points]
            return {"table": np.reshape(table, (*map(len, axes.values()), len(bins)))}

        return cache.fetch(self._key(rows, "lines", bins.edges, count, list(axes.items())), compute)["table"]

    def central_posterior(self, rows: Array) -> Array:
        """The distribution of a lead block's variable at the median shared values."""
        if self.block is None:
            return np.ones(1)
        medians = self.tables.problem.medians
        return self._by_lines(rows, {name: np.array([medians[name]]) for name in self.block.shared}).ravel()

    def posterior(self, rows: Array) -> Array:
        """[shared..., state]: the distribution of a lead block's variable given the readings."""
        assert self.block is not None
        table = self._by_lines(rows, self._axes(self.block.shared))
        for axis, name in enumerate(self.block.shared):
            if (grid := self.grids[name]) and (knots := self._knots(name)) is not None:
                table = interpolate(table, axis, knots, grid.points()[0])
        return table

    def counted_ratio(self, rows: Array) -> tuple[Array, float]:
        """For any other block: posterior over prior from the same samples, and their effective number."""
        block, tables = self.block, self.tables
        assert block is not None
        axes, count = tables.axes(block, self.grids), tables.samples_per_row(block)

        def compute() -> cache.Arrays:
            sizes = []

            def weigh(values: Mapping[str, Array], prior: Array) -> Array:
                logs = self._log_likelihood(values, rows)
                weights = prior * np.exp(logs - max(logs.max(), -1e300))
                weights /= max(weights.sum(), 1e-300)
                sizes.append(1 / max((weights**2).sum(), 1 / count))
                return np.asarray(weights)

            plain = count_block(tables.problem, block, tables.bins, axes, count)
            weighted = count_block(tables.problem, block, tables.bins, axes, count, weigh)
            ratio = np.divide(weighted, plain, out=np.zeros(plain.shape), where=plain > 0)
            return {"ratio": ratio, "size": np.array(np.median(sizes))}

        found = cache.fetch(
            self._key(rows, block_key(tables.problem, block, tables.bins, axes, count)), compute
        )
        return found["ratio"], float(found["size"])
