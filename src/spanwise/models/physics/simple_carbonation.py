"""Carbonation by the square root of time (BASt B 117, equation 6.25)."""

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.continuous import positive
from spanwise.models.physics import corrosion
from spanwise.models.physics.fronts import Growth, carbonation_model


def carbonation(diffusion: Array, co2: Array, binding_capacity: Array, model_error: Array) -> Growth:
    resistance = np.maximum(corrosion.not_negative(binding_capacity, model_error), 1e-9)
    return Growth(
        np.sqrt(2 * corrosion.not_negative(diffusion, co2) / resistance), np.array(0.5), np.array(1.0)
    )


SIMPLE_CARBONATION = carbonation_model(
    carbonation,
    corrosion.COVER,
    positive("diffusion", "mm2/year", "diffusion coefficient of carbon dioxide", usual=(1e3, 1e9)),
    corrosion.CO2,
    positive("binding_capacity", "kg/m3", "carbon dioxide that the concrete binds"),
    corrosion.MODEL_ERROR,
)

MODELS = {"simple-carbonation": corrosion.corrosion_family(SIMPLE_CARBONATION)}
