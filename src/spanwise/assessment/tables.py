"""An outcome as the tables that users see."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spanwise.assessment.observations import Observations, Record
from spanwise.assessment.outcome import Outcome, reliability_index
from spanwise.models.arrays import Array


def _joined(parts: Sequence[Array]) -> Array:
    return np.concatenate(parts) if parts else np.zeros(0)


def system_table(outcome: Outcome) -> pd.DataFrame:
    system = outcome.system
    ages = np.arange(outcome.structure.horizon + 1)
    value, error = (np.transpose([estimate[k] for estimate in system.values()]).ravel() for k in range(2))
    return pd.DataFrame(
        {
            "age": np.repeat(ages, len(system)),
            "criterion": list(system) * len(ages),
            "pf": value,
            "beta": reliability_index(value),
            "std_error": error,
            "basis": [outcome.structure.basis] * len(value),
        }
    )


def elements_table(outcome: Outcome) -> pd.DataFrame:
    """Names are categorical columns, since the table can have millions of rows."""
    structure, ages = outcome.structure, outcome.structure.horizon + 1
    elements = {name: code for code, name in enumerate(structure.elements)}
    quantities = list(dict.fromkeys(name for zone in outcome.elements.values() for name in zone))
    columns: list[list[Array]] = [[] for _ in range(6)]
    for code, (name, found) in enumerate(outcome.elements.items()):
        own = np.array([elements[element] for element in structure.zones[name].elements], dtype=np.int32)
        parts: tuple[Array, ...] = (
            np.array(code, dtype=np.int32),
            own[:, None, None],
            np.arange(ages)[:, None],
            np.array([quantities.index(quantity) for quantity in found], dtype=np.int16),
            *(np.stack([estimate[k].T for estimate in found.values()], axis=2) for k in range(2)),
        )
        for column, part in zip(columns, parts, strict=True):
            column.append(np.broadcast_to(part, (len(own), ages, len(found))).ravel())
    zone, element, age, quantity, value, error = map(_joined, columns)
    return pd.DataFrame(
        {
            "zone": pd.Categorical.from_codes(zone, pd.Index(list(outcome.elements)), validate=False),
            "element": pd.Categorical.from_codes(element, pd.Index(list(elements)), validate=False),
            "age": age,
            "quantity": pd.Categorical.from_codes(quantity, pd.Index(quantities), validate=False),
            "value": value,
            "std_error": error,
        },
        copy=False,
    )


def shared_table(outcome: Outcome) -> pd.DataFrame:
    rows = [
        (zone, parameter, age, quantity, float(estimate.value[age]), float(estimate.std_error[age]))
        for (zone, parameter), quantities in outcome.shared.items()
        for age in range(outcome.structure.horizon + 1)
        for quantity, estimate in quantities.items()
    ]
    return pd.DataFrame(rows, columns=["zone", "parameter", "age", "quantity", "value", "std_error"])


def observations_table(observations: Observations) -> pd.DataFrame:
    table = pd.DataFrame(list(observations.records), columns=list(Record._fields))
    unused = [name for name in ("depth", "zone") if not table[name].astype(bool).any()]
    return table.drop(columns=["place", *unused])
