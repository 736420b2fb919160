"""What a reading of parameters (a cover, a chloride content) can show before it is taken."""

from dataclasses import replace

import numpy as np
from scipy import special

from spanwise.assessment.zone_update import ZoneBuilder
from spanwise.dbn.montecarlo.measured import parameters_read, true_value
from spanwise.dbn.montecarlo.problem import Problem
from spanwise.dbn.network import ZoneNetwork
from spanwise.inference.factors import quotient
from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel
from spanwise.planning.cells import Cells
from spanwise.planning.results import rows_of

_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_DRAWS = 100_000


class Readout:
    """A few values stand for all readings. None of them counts as a finding, so none leads to a repair."""

    first_finding = 0

    def __init__(self, builder: ZoneBuilder, network: ZoneNetwork, method: str, depth: float) -> None:
        self._builder, self._method, self._depth = builder, builder.zone.methods[method], depth
        self._number = list(builder.zone.methods).index(method)
        self.names = self._method.results or tuple(f"{score:+.1f} sd" for score in _SCORES)
        self._network = replace(network, elements=self.names, repairs=(), along=None)

    def _rows(self, years: int) -> Array:
        """One imagined element for each reading."""
        zone, rows = self._builder.zone, rows_of(np.arange(len(self.names)))
        rows["element"], rows["age"], rows["method"] = np.arange(len(rows)), years, self._number
        rows["top"] = rows["bottom"] = self._depth
        if not self._method.results:
            assert isinstance(zone.model, ContinuousModel)
            problem = Problem(zone.model, zone.inputs, zone.shared, self._network.horizon)
            read, rng = parameters_read(zone.model, self._method), np.random.default_rng(0)
            drawn = problem.draw(read, rng.standard_normal((_DRAWS, problem.dimension(read))))
            readings = self._method.draw(true_value(zone.model, self._method, drawn, rows[0]), rng)
            rows["value"] = np.quantile(readings, special.ndtr(_SCORES))
        return rows

    def likelihood(self, cells: Cells, years: int) -> Array:
        """[result, shared, cell], `years` into a life."""
        evidence, _ = self._builder.evidence(self._network, self._rows(years))
        (readings,), chances = evidence.readings, []
        for group, weight in zip(evidence.group, _WEIGHTS, strict=False):
            ratio = readings.tables[readings.table[group, 0, 0]][cells.over(readings.axes)]
            scale = np.exp(readings.scales[readings.scale[group, 0]])
            if not self._method.results:  # from a density to the share of readings that this one stands for
                priors = [
                    node.cpt
                    for name in readings.scale_axes
                    for node in self._network.shared
                    if node.name == name
                ]
                density = scale
                for prior in priors:
                    density = np.tensordot(prior, density, 1)
                scale = quotient(weight * scale, density)
            chances.append(
                np.broadcast_to(ratio * scale[cells.over(readings.scale_axes)], cells.weights.shape) + 1e-200
            )
        return np.asarray(chances / np.sum(chances, axis=0))
