"""All of a zone's measurements of parameters, as evidence."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spanwise.dbn.evidence import Readings
from spanwise.dbn.methods import Measurement, Method
from spanwise.dbn.montecarlo.discretisation import Discretisation, Grids
from spanwise.dbn.montecarlo.interpolation import interpolate, lagrange_weights
from spanwise.dbn.montecarlo.measured import Measured, parameters_read
from spanwise.models.arrays import Array
from spanwise.models.continuous import arguments_of
from spanwise.models.errors import InputError, listing
from spanwise.models.threads import in_parallel

_SURVEY = 24  # from this many different readings of one kind, tables are shared
_LARGEST_STEP = 0.2  # in total variation, between simulated tables
_RAREST = 1e-5
_FEW_SAMPLES = 200
_SURPRISING = 4.5
_MOST_BYTES = 2e9


@dataclass
class _Part:
    """Tables for some cases: each case mixes two of `tables`."""

    cases: list[int]
    tables: Array
    table: Array
    weight: Array
    scales: Array


@dataclass
class Weigher:
    """`doubts` collects, for each reason to doubt the result, the source rows behind it."""

    tables: Discretisation
    grids: Grids
    methods: Sequence[Method]
    doubts: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))

    def __call__(self, rows: Array, start: Array) -> tuple[Readings, ...]:
        return tuple(
            self._readings(measured, rows[np.isin(rows["method"], methods)], start)
            for methods, measured in self._clusters(np.unique(rows["method"]).tolist())
        )

    def _clusters(self, used: list[int]) -> list[tuple[list[int], Measured]]:
        """Methods whose readings depend on the same random parameters have to be weighed together."""
        import networkx as nx

        problem, blocks = self.tables.problem, self.tables.blocks
        read = {index: parameters_read(problem.model, self.methods[index]) for index in used}
        graph: nx.Graph[object] = nx.Graph()
        graph.add_nodes_from(used)
        graph.add_edges_from((index, name) for index in used for name in problem.inputs.random(read[index]))
        graph.add_edges_from((block, name) for block in blocks for name in block.random)
        clusters = []
        for members in nx.connected_components(graph):
            if not (methods := [index for index in used if index in members]):
                continue
            touched = [block for block in blocks if block in members]
            if len(touched) > 1:
                raise InputError(
                    f"a reading of {listing(self.methods[index].observes for index in methods)} depends "
                    f"on the "
                    "parameters of several independent nodes. Measure their parameters one by one."
                )
            names = problem.inputs.closure(name for index in methods for name in read[index])
            block = None
            if touched:
                parameters = problem.inputs.closure([*names, *touched[0].parameters])
                block = replace(touched[0], parameters=parameters, shared=problem.sources(parameters)[1])
            clusters.append((methods, Measured(self.tables, self.grids, self.methods, names, block)))
        return clusters

    def _cases(self, rows: Array, start: Array, ages: Array) -> tuple[list[Array], list[list[int]], Array]:
        """The distinct sets of readings so far, their source rows, and which each group has at each age."""
        measurable = self.tables.problem.model.measurable
        timed = [
            m.observes in measurable and "age" in arguments_of(measurable[m.observes]) for m in self.methods
        ]
        content = rows.copy()
        content["age"] = (rows["age"] - start[rows["element"]]) * np.array(timed)[rows["method"]]
        content["element"] = content["source"] = 0
        known: dict[bytes, int] = {}
        cases, sources, case = list[Array](), list[list[int]](), np.full((len(start), len(ages)), -1)
        group, stage = rows["element"], np.searchsorted(ages, rows["age"])
        first = np.searchsorted(group, group)
        for last in np.flatnonzero(np.r_[(group[1:] != group[:-1]) | (stage[1:] != stage[:-1]), True]):
            so_far = content[first[last] : last + 1]
            index = known.setdefault(so_far.tobytes(), len(known))
            if index == len(cases):
                cases.append(so_far)
                sources.append([])
            sources[index] += rows["source"][first[last] : last + 1].tolist()
            case[group[last], stage[last] :] = index
        return cases, sources, case

    def _readings(self, measured: Measured, rows: Array, start: Array) -> Readings:
        ages, block = np.unique(rows["age"]), measured.block
        cases, sources, case = self._cases(rows, start, ages)
        kinds = defaultdict(list)
        for index, so_far in enumerate(cases):
            single = len(so_far) == 1 and isinstance(self.methods[so_far["method"][0]], Measurement)
            shares = single and not so_far["below"][0] and (block is None or block.is_lead)
            kinds[so_far[["method", "age", "top", "bottom", "count"]].item() if shares else index].append(
                index
            )
        axes = (*block.shared, *block.parents, *block.variables) if block else ()
        prior = self._prior(measured)
        surveys = [members for members in kinds.values() if len(members) > _SURVEY]
        singles = [index for members in kinds.values() if len(members) <= _SURVEY for index in members]
        if len(singles) * prior.nbytes > _MOST_BYTES:
            raise InputError(
                f"{len(singles):,} different sets of readings of {listing(measured.read)} need a table each, "
                f"{len(singles) * prior.nbytes / 1e9:.0f} GB in all. Round the readings, "
                f"or assess the zone in parts."
            )
        parts = [self._survey(measured, prior, cases, members, sources) for members in surveys]
        parts += in_parallel(
            lambda index: self._single(measured, prior, cases[index], index, sources[index]), singles
        )
        # The last row serves the case -1: no reading yet.
        table, weight = (
            np.zeros((len(cases) + 1, 2), dtype=np.int32),
            np.tile([1.0, 0.0], (len(cases) + 1, 1)),
        )
        scales, offset = np.zeros((len(cases) + 1, *parts[0].scales.shape[1:])), 1
        for part in parts:
            table[part.cases], weight[part.cases] = part.table + offset, part.weight
            scales[np.add(part.cases, 1)] = part.scales
            offset += len(part.tables)
        tables = np.concatenate([np.ones((1, *prior.shape)), *(part.tables for part in parts)])
        return Readings(ages, axes, tables, table[case], weight[case], measured.shared, scales, case + 1)

    def _prior(self, measured: Measured) -> Array:
        """The block's table, spread over any shared parameter that only the readings depend on."""
        if measured.block is None:
            return np.ones(())
        plain = next(block for block in self.tables.blocks if block.variables == measured.block.variables)
        table, shared = self.tables.table(plain, self.grids), self.tables.axes(measured.block, self.grids)
        table = np.expand_dims(table, [axis for axis, name in enumerate(shared) if name not in plain.shared])
        return np.broadcast_to(table, (*map(len, shared.values()), *table.shape[len(shared) :]))

    def _ratio(self, posterior: Array, prior: Array, sources: list[int]) -> Array:
        covered = prior > 1e-280
        if np.median(np.sum(posterior * ~covered, axis=-1)) > 1e-3:
            self.doubts["lie outside anything that the model's distributions allow"].update(sources)
        return np.asarray(np.divide(posterior, prior, out=np.zeros(posterior.shape), where=covered))

    def _check(self, measured: Measured, rows: Array, sources: list[int], size: float = np.inf) -> None:
        if min(size, measured.effective_size(rows)) < _FEW_SAMPLES:
            self.doubts[
                "are too precise or too surprising for the sampling, so their effect is rough"
            ].update(sources)
        if measured.surprise(rows) > _SURPRISING:
            self.doubts["are far outside what the model expects (check their unit and the model)"].update(
                sources
            )

    def _single(self, measured: Measured, prior: Array, rows: Array, index: int, sources: list[int]) -> _Part:
        block, ratio, size = measured.block, np.ones(()), np.inf
        if block and block.is_lead:
            posterior = measured.posterior(rows)
            ratio = self._ratio(posterior, prior, sources)
            is_age = block.variables[0] in self.tables.problem.model.events.values()
            if not is_age and np.median(posterior.max(axis=-1)) > 0.6 > np.median(prior.max(axis=-1)):
                self.doubts["are more precise than the network's states (raise the resolution)"].update(
                    sources
                )
        elif block:
            ratio, size = measured.counted_ratio(rows)
        self._check(measured, rows, sources, size)
        return _Part(
            [index],
            ratio[None],
            np.zeros((1, 2), dtype=int),
            np.array([[1.0, 0.0]]),
            measured.log_evidence(rows)[None],
        )

    def _survey(
        self,
        measured: Measured,
        prior: Array,
        cases: list[Array],
        members: list[int],
        sources: list[list[int]],
    ) -> _Part:
        """Many elements with one reading each: tables at a few values of the reading serve them all."""
        values = np.array([cases[index]["value"][0] for index in members])

        def with_value(value: float) -> Array:
            rows = cases[members[0]].copy()
            rows["value"] = value
            return rows

        knots, fine = self._knots(measured, with_value, values)
        tables = np.ones(len(fine))
        if measured.block:
            posteriors = np.array(in_parallel(lambda knot: measured.posterior(with_value(knot)), knots))
            everyone = [source for index in members for source in sources[index]]
            tables = self._ratio(interpolate(posteriors, 0, knots, fine), prior, everyone)
        logs = np.array(in_parallel(lambda knot: measured.log_evidence(with_value(knot)), fine))
        if np.isfinite(logs).all():
            scales = np.tensordot(lagrange_weights(fine, values, 4), logs, 1)
        else:
            scales = logs[np.abs(values[:, None] - fine).argmin(axis=1)]
        for extreme in (values.argmin(), values.argmax()):
            self._check(measured, cases[members[extreme]], sources[members[extreme]])
        left = (np.searchsorted(fine, values) - 1).clip(0, len(fine) - 2)
        share = (values - fine[left]) / (fine[left + 1] - fine[left])
        return _Part(members, tables, np.c_[left, left + 1], np.c_[1 - share, share], scales)

    def _knots(
        self, measured: Measured, with_value: Callable[[float], Array], values: Array
    ) -> tuple[Array, Array]:
        """The readings at which tables are simulated, and the finer ones to which they are interpolated."""
        knots, central = np.unique(np.quantile(values, np.linspace(0, 1, 5))), dict[float, Array]()
        while True:
            new = [knot for knot in knots if knot not in central]
            central |= zip(
                new, in_parallel(lambda knot: measured.central_posterior(with_value(knot)), new), strict=True
            )
            tables = np.array([central[knot] for knot in knots])
            # How far the tables move from knot to knot: in the bulk, and in logs in the lower tail.
            bulk = np.abs(np.diff(tables, axis=0)).sum(axis=1) / 2
            tail = np.abs(np.diff(np.log(np.maximum(tables.cumsum(axis=1), _RAREST)), axis=0)).max(axis=1)
            holds_readings = np.histogram(values[~np.isin(values, knots)], knots)[0] > 0
            wide = (np.diff(knots) > np.ptp(values) / 5) | (bulk > _LARGEST_STEP)
            wide &= holds_readings & (np.diff(knots) > np.ptp(values) / 512)
            if not wide.any():
                break
            knots = np.sort(np.r_[knots, ((knots[1:] + knots[:-1]) / 2)[wide]])
        parts = (
            np.ceil(np.maximum(bulk / 0.04, tail / 0.25)).clip(2, 16).astype(int) * holds_readings
            + ~holds_readings
        )
        pieces = [
            np.linspace(low, high, count, endpoint=False)
            for low, high, count in zip(knots, knots[1:], parts, strict=False)
        ]
        return knots, np.append(np.concatenate(pieces), knots[-1])
