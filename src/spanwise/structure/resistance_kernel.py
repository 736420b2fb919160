"""Resistances of damaged sections, and the load at which the first one yields."""

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.jit import compiled


@compiled
def reduced_resistances(losses: Array, exposed: Array, intact: Array) -> Array:
    states, parts, sections = losses.shape
    result = np.empty((states, 2, sections + 1))
    from_left, from_right = np.empty(sections + 1), np.empty(sections + 1)
    for state in range(states):
        for sign in range(2):
            for boundary in range(sections + 1):
                from_left[boundary] = from_right[boundary] = 0.0
            for part in range(parts):
                for section in range(sections):
                    from_right[section] += losses[state, part, section] * exposed[part, sign, section]
                for section in range(sections):
                    from_left[section + 1] += losses[state, part, section] * exposed[part, sign, section + 1]
            for boundary in range(sections + 1):
                lost = max(from_left[boundary], from_right[boundary])
                result[state, sign, boundary] = max(intact[sign, boundary] - lost, 0.0)
    return result


@compiled
def first_hinge_loads(resistances: Array, permanent: Array, traffic: Array) -> Array:
    loads = np.empty(len(resistances))
    for state in range(len(resistances)):
        load = 1e300
        for sign in range(2):
            for boundary in range(1, permanent.shape[1] - 1):
                reserve = resistances[state, sign, boundary] - permanent[sign, boundary]
                if reserve < -1e-9:
                    load = 0.0
                elif traffic[sign, boundary] > 1e-9 and reserve < load * traffic[sign, boundary]:
                    load = max(reserve / traffic[sign, boundary], 0.0)
        loads[state] = load
    return loads
