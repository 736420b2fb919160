"""Remove sampling noise that would make a girder seem to recover."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from spanwise.assessment.asset import Structure
from spanwise.dbn.nodes import DerivedNode, DynamicNode, ElementNetwork
from spanwise.inference.mixture import ZonePosterior
from spanwise.models.arrays import Array


def _loss_never_falls(element: ElementNetwork) -> bool:
    loss = element.quantities["loss"]
    node = element[loss.node]
    if isinstance(node, DerivedNode):
        return all(
            (loss.values[later] >= loss.values[earlier]).all() for earlier, later in pairwise(node.index)
        )
    if isinstance(node, DynamicNode):
        return node.lagged == (node.name,) and not node.steps[..., loss.values[:, None] > loss.values].any()
    return True


def never_falling(
    values: Array, errors: Array, structure: Structure, zones: Mapping[str, ZonePosterior]
) -> Array:
    """Project [age, criterion] onto curves that do not fall between observations, if the truth cannot.

    The true curve is one of those curves, so this can only bring the estimate closer to it.
    """
    felt = [zones[zone.name] for zone in structure.system_zones]
    if not all(_loss_never_falls(posterior.zone.element) for posterior in felt):
        return values
    breaks = {0, len(values), *(ages.start for posterior in felt for _, ages in posterior.spans())}
    breaks |= {age for posterior in felt for _, age in posterior.zone.repairs}
    values = values.copy()
    for start, stop in pairwise(sorted(breaks)):
        for curve, error in zip(values[start:stop].T, errors[start:stop].T, strict=True):
            if (np.diff(curve) < 0).any():
                from scipy.optimize import isotonic_regression

                # Weights from each age's own error would favour the estimates that came out low.
                known = error == 0
                curve[:] = isotonic_regression(curve, weights=np.where(known, 1e9, 1.0)).x
    return values
