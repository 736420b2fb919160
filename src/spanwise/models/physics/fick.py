"""Chloride ingress with a constant diffusion coefficient (BASt B 117, 6.3.1)."""

import numpy as np
from scipy import special

from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel, positive
from spanwise.models.physics.propagation import SHORTEST, with_propagation


def initiation_time(
    cover: Array, diffusion: Array, surface_chloride: Array, critical_chloride: Array, model_error: Array
) -> Array:
    """Age at which the critical content reaches the steel, in years (equation 6.19).

    Never, where the surface holds no more than the critical content or nothing diffuses.
    """
    critical = np.maximum(critical_chloride, 0)
    front = special.erfcinv(critical / surface_chloride)
    time = model_error * np.maximum(cover, 0) ** 2 / (4 * diffusion * front**2)
    return np.where((surface_chloride > critical) & (diffusion > 0), np.maximum(time, SHORTEST), np.inf)


def chloride(age: Array, depth: Array, diffusion: Array, surface_chloride: Array) -> Array:
    """Chloride content at a depth in mm, in % of cement by mass."""
    reach = 2 * np.sqrt(np.maximum(diffusion * age, 1e-300))
    return np.asarray(np.maximum(surface_chloride, 0) * special.erfc(depth / reach))


FICK_CHLORIDE = ContinuousModel(
    parameters=(
        positive("cover", "mm", "concrete cover"),
        positive("diffusion", "mm2/year", "chloride diffusion coefficient"),
        positive("surface_chloride", "%", "chloride at the surface, by mass of cement"),
        positive("critical_chloride", "%", "chloride at which corrosion starts, by mass of cement"),
        positive("model_error", "", "factor on the time to initiation", default=1),
    ),
    variables={"initiation_time": initiation_time},
    events={"initiated": "initiation_time"},
    measurable={"chloride": chloride},
)

MODELS = {"fick-chloride": with_propagation(FICK_CHLORIDE)}
