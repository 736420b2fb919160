"""Stress corrosion of tendons (BASt B 117, 5.1.5): wires break without warning, at an age that the user
gives.
"""

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel, Parameter, positive
from spanwise.models.physics.propagation import SHORTEST


def break_time(time_to_break: Array) -> Array:
    return np.asarray(np.maximum(time_to_break, SHORTEST))


def loss(age: Array, break_time: Array, share_broken: Array) -> Array:
    return np.where(break_time <= age, np.clip(share_broken, 0, 1), 0.0)


MODELS = {
    "wire-break": ContinuousModel(
        parameters=(
            positive("time_to_break", "year", "age at which the element's wires break"),
            Parameter(
                "share_broken", "", "share of the element's steel that breaks then", 1, minimum=0, maximum=1
            ),
        ),
        variables={"break_time": break_time},
        events={"failed": "break_time"},
        amounts={"loss": loss},
    )
}
