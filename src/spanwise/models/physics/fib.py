"""The models of the fib Model Code for Service Life Design, as in BASt B 149, 3.3 and 3.4."""

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.continuous import Parameter, positive
from spanwise.models.physics import corrosion, fib_presets
from spanwise.models.physics.corrosion import not_negative
from spanwise.models.physics.fronts import Growth, carbonation_model, chloride_model


def humidity_factor(humidity: Array) -> Array:
    """Against a relative humidity of 65 % (equation 3-8)."""
    return np.asarray(((1 - (np.clip(humidity, 0, 100) / 100) ** 5) / (1 - 0.65**5)) ** 2.5)


def wetting_exponent(time_of_wetness: Array, driving_rain: Array, weather_exponent: Array) -> Array:
    """Zero for a surface that rain never reaches (equation 3-10)."""
    wetted = not_negative(time_of_wetness, driving_rain)
    return np.where(wetted > 0, wetted**weather_exponent / 2, 0.0)


def carbonation(
    inverse_resistance: Array,
    test_factor: Array,
    test_error: Array,
    curing_days: Array,
    curing_exponent: Array,
    humidity: Array,
    time_of_wetness: Array,
    driving_rain: Array,
    weather_exponent: Array,
    co2: Array,
    reference_age: Array,
) -> Growth:
    """Equations 3-5 to 3-10."""
    natural = not_negative(inverse_resistance, test_factor) + test_error
    curing = (np.maximum(curing_days, 1e-3) / 7) ** curing_exponent
    squared = 2 * not_negative(natural, co2, humidity_factor(humidity), curing) * reference_age
    return Growth(
        np.sqrt(squared),
        0.5 - wetting_exponent(time_of_wetness, driving_rain, weather_exponent),
        reference_age,
    )


def chloride(
    diffusion: Array,
    ageing: Array,
    temperature: Array,
    temperature_factor: Array,
    reference_temperature: Array,
    reference_age: Array,
) -> Growth:
    """Equations 3-12 to 3-16."""
    warmth = np.exp(temperature_factor * (1 / reference_temperature - 1 / np.maximum(temperature, 100)))
    return Growth(
        2 * np.sqrt(not_negative(diffusion, warmth) * reference_age), (1 - ageing) / 2, reference_age
    )


FIB_CARBONATION = carbonation_model(
    carbonation,
    corrosion.COVER,
    positive(
        "inverse_resistance",
        "(mm2/year)/(kg/m3)",
        "inverse carbonation resistance in the accelerated test",
        usual=(100, 1e6),
    ),
    positive("test_factor", "", "from the accelerated test to natural carbonation"),
    Parameter("test_error", "(mm2/year)/(kg/m3)", "error term of the accelerated test"),
    positive("curing_days", "day", "length of curing"),
    Parameter("curing_exponent", "", "regression exponent for curing"),
    Parameter("humidity", "%", "relative humidity of the air", minimum=1, maximum=100),
    Parameter("time_of_wetness", "", "share of days with more than 2.5 mm of rain", minimum=0, maximum=1),
    Parameter("driving_rain", "", "probability that rain reaches the surface", minimum=0, maximum=1),
    positive("weather_exponent", "", "regression exponent for wetting"),
    corrosion.CO2,
    corrosion.REFERENCE_AGE,
)

FIB_CHLORIDE = chloride_model(
    chloride,
    corrosion.COVER,
    positive(
        "diffusion", "mm2/year", "migration or diffusion coefficient at the reference age", usual=(0.1, 1e4)
    ),
    corrosion.AGEING,
    Parameter("temperature", "K", "temperature of the air or the member", minimum=200, maximum=400),
    positive("temperature_factor", "", "regression parameter for temperature, in K"),
    Parameter("reference_temperature", "K", "temperature of the test", 293, minimum=200, maximum=400),
    corrosion.SURFACE_CHLORIDE,
    positive("convection_depth", "mm", "depth at which the surface content applies", 0),
    corrosion.CRITICAL_CHLORIDE,
    positive("initial_chloride", "%", "chloride in the mix, by mass of binder", 0),
    corrosion.REFERENCE_AGE,
)

MODELS = {
    "fib-carbonation": corrosion.corrosion_family(FIB_CARBONATION, fib_presets.carbonation),
    "fib-chloride": corrosion.corrosion_family(FIB_CHLORIDE, fib_presets.chloride),
}
