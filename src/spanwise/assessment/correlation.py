"""The correlation between two elements that a zone's shared parameters imply."""

import numpy as np

from spanwise.assessment.asset import Zone
from spanwise.dbn.shared import Grid
from spanwise.models.arrays import Array
from spanwise.models.distributions import normal_quadrature
from spanwise.models.inputs import common_name


def implied_correlations(zone: Zone) -> dict[str, float]:
    """By parameter: the share of its variance that lies between zones, which is its Pearson correlation."""
    found = {}
    for name, distribution in zone.inputs.parameters.items():
        if share := zone.inputs.common.get(name):
            scores, weights = normal_quadrature()
            reported = zone.shared[common_name(name)].reported
            assert reported is not None
            means = reported(scores)
            found[name] = (
                1.0
                if share == 1
                else float(weights @ (means - weights @ means) ** 2 / distribution.moments()[1] ** 2)
            )
        elif distribution.references:
            shared, weights = dict[str, Array](), np.ones(())
            for key in distribution.references:
                parameter = zone.shared[key]
                grid = (
                    Grid(0.25, max(-6, parameter.scores[0]), min(6, parameter.scores[1]))
                    if parameter.is_continuous
                    else None
                )
                shared = {other: values[..., None] for other, values in shared.items()} | {
                    key: parameter.points(grid)
                }
                weights = weights[..., None] * parameter.node(grid).cpt
            mean, sd = distribution.moments(shared)
            between = np.sum(weights * (mean - np.sum(weights * mean)) ** 2)
            if (total := between + np.sum(weights * sd**2)) > 0:
                found[name] = float(between / total)
    return found
