"""Tools for research, as methods of an asset."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from spanwise.api.assessing import Assessing, Sources
from spanwise.assessment.assessor import Progress, Settings, no_progress
from spanwise.assessment.observations import Record
from spanwise.assessment.outcome import Outcome
from spanwise.assessment.research.direct import compare_with_continuous
from spanwise.assessment.research.engines import compare_engines
from spanwise.assessment.research.export import exported_nodes
from spanwise.assessment.research.truth import draw_truth, inspect
from spanwise.dbn.unroll import OBSERVED
from spanwise.files.network_formats import FORMATS
from spanwise.files.output import save
from spanwise.files.selectors import Selector
from spanwise.models.errors import InputError, unknown
from spanwise.models.storage import Content
from spanwise.report.graph import graph_svg

_MAIN_INSPECTION_INTERVAL = 6


class Simulation(NamedTuple):
    """truth: zone, element, age, quantity, value. shared: zone, element, parameter, value.

    `observations` can be passed to `assess`.
    """

    truth: pd.DataFrame
    shared: pd.DataFrame
    observations: pd.DataFrame


def _several(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


class Research(Assessing):
    """Part of `Asset`."""

    def simulate(
        self, ages: Iterable[int] | None = None, methods: Iterable[str] | None = None, *, seed: int = 0
    ) -> Simulation:
        """Draw one true history, and inspect every element at `ages` (default: every six years)."""
        horizon, rng = self.horizon, np.random.default_rng(Settings(seed=seed).seed)
        chosen = list(
            range(_MAIN_INSPECTION_INTERVAL, horizon + 1, _MAIN_INSPECTION_INTERVAL) or [horizon]
            if ages is None
            else ages
        )
        if not all(age in range(horizon + 1) for age in chosen):
            raise InputError(
                f"inspection ages must be whole numbers from 0 to the horizon, {horizon}. Correct them."
            )
        truths, curves = draw_truth(self._structure, rng), []
        for truth in truths:
            zone = truth.zone
            values = np.array(
                [[truth.quantity(name, age) for name in zone.quantities] for age in range(horizon + 1)]
            )
            index = pd.MultiIndex.from_product(
                [[zone.name], zone.elements, range(horizon + 1), zone.quantities],
                names=["zone", "element", "age", "quantity"],
            )
            curves.append(pd.DataFrame({"value": values.transpose(2, 0, 1).ravel()}, index).reset_index())
        shared = [
            (truth.zone.name, element, name, value)
            for truth in truths
            for name, values in truth.shared.items()
            for element, value in zip(truth.zone.elements, values.tolist(), strict=True)
        ]
        seen = inspect(
            truths, [int(age) for age in chosen], None if methods is None else _several(methods), rng
        )
        return Simulation(
            pd.concat(curves, ignore_index=True),
            pd.DataFrame(shared, columns=["zone", "element", "parameter", "value"]),
            pd.DataFrame(seen, columns=list(Record._fields[1:])),
        )

    def compare_engines(
        self,
        observations: Sources = None,
        engines: Iterable[str] = ("likelihood-weighting", "smc"),
        *,
        samples: Sequence[int] = (1000, 10_000),
        counts: Sequence[int] | None = None,
        seeds: int = 3,
        seed: int = 0,
        resolution: float = 1.0,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """Run engines on the first `counts` results. Without any results, simulated ones are used."""
        seen = self._read(observations)
        if not seen.results:
            seen = self._read(self.simulate(seed=seed).observations)
        base = Settings(seed=seed, resolution=resolution)
        return compare_engines(
            self._assessor, seen, _several(engines), samples, counts, seeds, base, progress or no_progress
        )

    def compare_continuous(
        self,
        observations: Sources = None,
        *,
        samples: int = 4_000_000,
        seed: int = 0,
        resolution: float = 1.0,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """The discretisation error: against twice the resolution, and against direct simulation."""
        settings = Settings(samples=samples, seed=seed, resolution=resolution)
        outcome = Outcome(self._assessor, self._read(observations), settings, progress or no_progress)
        return compare_with_continuous(outcome, samples, progress or no_progress)

    def export(
        self,
        folder: "str | os.PathLike[str]",
        observations: Sources = None,
        *,
        elements: Iterable[str] | None = None,
        until: int | None = None,
        formats: Iterable[str] = tuple(FORMATS),
        resolution: float = 1.0,
    ) -> list[Path]:
        """Write the unrolled network, `evidence.csv` and `graph.svg`. Returns the files."""
        formats, structure = _several(formats), self._structure
        for name in formats:
            if name not in FORMATS:
                raise InputError(unknown("format", name, FORMATS))
        select = Selector(structure.elements, structure.parts, structure.girder)
        chosen = None if elements is None else [name for text in _several(elements) for name in select(text)]
        outcome = Outcome(self._assessor, self._read(observations), Settings(resolution=resolution))
        flat = exported_nodes(outcome, chosen, structure.horizon if until is None else until)
        results = pd.DataFrame(
            [(node.name, OBSERVED[1], node.key[3]) for node in flat if node.log_scale is not None],
            columns=["node", "state", "age"],
            dtype=object,
        )
        files: dict[str, Content | pd.DataFrame] = {
            FORMATS[name][0]: FORMATS[name][1](flat) for name in formats
        }
        files |= {"evidence.csv": results, "graph.svg": graph_svg(flat)}
        save(Path(folder), files)
        return [Path(folder) / name for name in files]
