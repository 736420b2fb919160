"""The DuraCrete models, as used for the Westerschelde tunnel (Schießl, B 2223, appendix A)."""

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.continuous import Parameter, positive
from spanwise.models.physics import corrosion
from spanwise.models.physics.corrosion import not_negative
from spanwise.models.physics.fronts import Growth, carbonation_model, chloride_model

_FACTORS = (
    positive("test_factor", "", "corrects for the test method", 1),
    positive("curing_factor", "", "corrects for curing", 1),
    positive("environment_factor", "", "corrects for the exposure", 1),
)


def chloride(
    diffusion: Array,
    test_factor: Array,
    curing_factor: Array,
    environment_factor: Array,
    ageing: Array,
    reference_age: Array,
) -> Growth:
    """Equation 2."""
    effective = not_negative(diffusion, test_factor, curing_factor, environment_factor)
    return Growth(2 * np.sqrt(effective * reference_age), (1 - ageing) / 2, reference_age)


def carbonation(
    diffusion: Array,
    test_factor: Array,
    curing_factor: Array,
    environment_factor: Array,
    co2: Array,
    binding_capacity: Array,
    weather_exponent: Array,
    reference_age: Array,
) -> Growth:
    """Equation 11. With a test factor of 1 it is the CEB model (T 2968, equation 2.1)."""
    supply = not_negative(diffusion, test_factor, curing_factor, environment_factor, co2)
    return Growth(
        np.sqrt(2 * supply / np.maximum(binding_capacity, 1e-9) * reference_age),
        0.5 - weather_exponent,
        reference_age,
    )


DURACRETE_CHLORIDE = chloride_model(
    chloride,
    corrosion.COVER,
    positive(
        "diffusion", "mm2/year", "chloride migration coefficient at the reference age", usual=(0.1, 1e4)
    ),
    *_FACTORS,
    corrosion.AGEING,
    corrosion.SURFACE_CHLORIDE,
    corrosion.CRITICAL_CHLORIDE,
    corrosion.REFERENCE_AGE,
)

DURACRETE_CARBONATION = carbonation_model(
    carbonation,
    corrosion.COVER,
    positive("extra_depth", "mm", "how far past the cover the front must go", 0),
    positive("diffusion", "mm2/year", "effective diffusion coefficient of carbon dioxide", usual=(1e3, 1e9)),
    *_FACTORS,
    corrosion.CO2,
    positive("binding_capacity", "kg/m3", "carbon dioxide that the concrete binds"),
    Parameter("weather_exponent", "", "exponent by which wetting slows the front", minimum=0, maximum=0.5),
    positive("reference_age", "year", "age up to which the front follows the square root of time", 1),
)

MODELS = {
    "duracrete-chloride": corrosion.corrosion_family(DURACRETE_CHLORIDE),
    "duracrete-carbonation": corrosion.corrosion_family(DURACRETE_CARBONATION),
}
