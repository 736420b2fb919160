"""Chloride ingress with a constant diffusion coefficient (BASt B 117, 6.3.1)."""

import numpy as np
from scipy import special

from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel, positive
from spanwise.models.physics import corrosion
from spanwise.models.physics.propagation import SHORTEST


def initiation_time(
    cover: Array, diffusion: Array, surface_chloride: Array, critical_chloride: Array, model_error: Array
) -> Array:
    """Age at which the critical content reaches the steel, in years (equation 6.19).

    Never, where the surface holds no more than the critical content or nothing diffuses.
    """
    speed = 4 * diffusion * corrosion.critical_argument(critical_chloride, surface_chloride) ** 2
    return np.where(speed > 0, np.maximum(model_error * np.maximum(cover, 0) ** 2 / speed, SHORTEST), np.inf)


def chloride(age: Array, depth: Array, diffusion: Array, surface_chloride: Array) -> Array:
    """Chloride content at a depth in mm, in % of binder by mass."""
    reach = 2 * np.sqrt(np.maximum(diffusion * age, 1e-300))
    return np.asarray(np.maximum(surface_chloride, 0) * special.erfc(depth / reach))


def margin(
    age: Array,
    cover: Array,
    diffusion: Array,
    surface_chloride: Array,
    critical_chloride: Array,
    model_error: Array,
) -> Array:
    front = 2 * np.sqrt(np.maximum(diffusion, 0) * age / np.maximum(model_error, SHORTEST))
    return corrosion.chloride_margin(cover, front, critical_chloride, surface_chloride)


FICK_CHLORIDE = ContinuousModel(
    parameters=(
        corrosion.COVER,
        positive("diffusion", "mm2/year", "chloride diffusion coefficient", usual=(0.1, 1e4)),
        corrosion.SURFACE_CHLORIDE,
        corrosion.CRITICAL_CHLORIDE,
        corrosion.MODEL_ERROR,
    ),
    variables={"initiation_time": initiation_time},
    events={"initiated": "initiation_time"},
    measurable={"chloride": chloride},
    margins={"initiated": margin},
    units={"chloride": "%"},
)

MODELS = {"fick-chloride": corrosion.corrosion_family(FICK_CHLORIDE)}
