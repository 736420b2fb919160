"""The collapse load as a linear programme for HiGHS, one for each traffic pattern."""

import numpy as np
from scipy.optimize import linprog


def patterns(spans):
    alternate = [[(span + parity) % 2 == 0 for span in range(spans)] for parity in range(min(spans, 2))]
    at_support = [
        [
            (support - 1 - span) % 2 == 0 if span < support else (span - support) % 2 == 0
            for span in range(spans)
        ]
        for support in range(1, spans)
    ]
    return np.array(alternate + at_support, dtype=float)


def collapse_load(supports, x, dead_load, sagging, hogging):
    """Zero if the beam cannot carry its own weight."""
    spans = len(supports) - 1
    free = np.array([np.maximum((x - supports[k]) * (supports[k + 1] - x) / 2, 0) for k in range(spans)])
    hats = np.array([np.interp(x, supports, np.eye(spans + 1)[k]) for k in range(1, spans)]).reshape(
        spans - 1, len(x)
    )
    dead, loads = dead_load * free.sum(axis=0), []
    for pattern in patterns(spans):
        moments = np.vstack([pattern @ free, hats]).T
        solution = linprog(
            -np.eye(spans)[0],
            np.vstack([moments, -moments]),
            np.r_[sagging - dead, hogging + dead],
            bounds=(None, None),
            method="highs",
        )
        loads.append(-solution.fun if solution.status == 0 else 0.0)
    return max(min(loads), 0.0)
