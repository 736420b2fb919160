"""What all models of reinforcement corrosion have in common."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from spanwise.models.arrays import Array, Numbers
from spanwise.models.catalogue import Family, Request, Supplied
from spanwise.models.continuous import (
    ContinuousModel,
    Formula,
    Function,
    Parameter,
    arguments_of,
    call,
    positive,
)
from spanwise.models.physics.propagation import SHORTEST, with_propagation

COVER = positive("cover", "mm", "concrete cover", usual=(8, 300))
SURFACE_CHLORIDE = positive(
    "surface_chloride", "%", "chloride at the surface, by mass of binder", usual=(0.08, 20)
)
CRITICAL_CHLORIDE = positive(
    "critical_chloride", "%", "chloride at which corrosion starts, by mass of binder", usual=(0.05, 5)
)
MODEL_ERROR = positive("model_error", "", "factor on the time to initiation", 1)
CO2 = positive("co2", "kg/m3", "carbon dioxide in the air", usual=(1e-4, 0.1))
AGEING = Parameter("ageing", "", "exponent by which diffusion slows with age", minimum=0, maximum=1)
REFERENCE_AGE = positive("reference_age", "year", "age to which the material values refer", 0.0767)

_SLOWEST_GROWTH = 1e-6


def not_negative(*factors: Array) -> Array:
    """The product of factors, none of which counts as less than zero."""
    product = np.ones(())
    for factor in factors:
        product = product * np.maximum(factor, 0)
    return product


def front_depth(age: Numbers, at_reference: Array, power: Array, reference_age: Array) -> Array:
    """A front that has advanced `at_reference` by the reference age and grows as a power of age.

    A front never retreats, so a power of zero or less means that it stays where it is.
    """
    return np.asarray(at_reference * (age / reference_age) ** np.maximum(power, _SLOWEST_GROWTH))


def front_arrival(depth: Array, at_reference: Array, power: Array, reference_age: Array) -> Array:
    """The age at which that front reaches a depth. Never, if it does not move."""
    time = reference_age * (np.maximum(depth, 0) / at_reference) ** (1 / np.maximum(power, _SLOWEST_GROWTH))
    return np.where(at_reference > 0, np.maximum(time, SHORTEST), np.inf)


def critical_argument(critical: Array, surface: Array) -> Array:
    """Where erfc equals critical / surface. Zero, so no front, if the surface holds too little."""
    critical = np.maximum(critical, 1e-300)
    return np.where(surface > critical, special.erfcinv(critical / surface), 0.0)


def chloride_margin(depth: Array, front: Array, critical: Array, surface: Array) -> Array:
    """Negative once the critical content has reached a depth; `front` is 2 √(D t).

    It compares the two sides of depth / front = erfc⁻¹(critical / surface). A difference of contents would be
    flat while the front is far from the steel, and lead no search there.
    """
    ratio = np.maximum(critical, 1e-300) / np.maximum(surface, 1e-9)
    # Continued smoothly to where the surface holds too little, and corrosion never starts.
    argument = np.where(ratio < 1, special.erfcinv(ratio), -np.sqrt(np.pi) / 2 * np.log(ratio))
    reach = np.maximum(depth, 1e-12) / np.maximum(front, 1e-100)
    by_depth = np.arcsinh(reach) - np.arcsinh(argument)
    # That is too steep where next to no chloride is critical. There the contents do better.
    by_content = 100 * (critical / np.maximum(surface, 1e-9) - special.erfc(reach))
    return np.where(
        (np.abs(by_content) < np.abs(by_depth)) & (by_content * by_depth > 0), by_content, by_depth
    )


def _sensor(initiation_time: Function) -> Formula:
    """Whether a wire at a depth has begun to corrode (BASt B 117, equations 6.31 and 6.32)."""

    def corroding(age: Array, depth: Array, **parameters: Array) -> Array:
        return np.asarray(call(initiation_time, {**parameters, "cover": depth}) <= age)

    return Formula(
        corroding, ("age", "depth", *(name for name in arguments_of(initiation_time) if name != "cover"))
    )


def completed(initiation: ContinuousModel, request: Request) -> ContinuousModel:
    """Add sensors, and propagation if the file gives parameters for it."""
    measurable: dict[str, Function] = {
        **initiation.measurable,
        "sensor": _sensor(initiation.variables["initiation_time"]),
    }
    return with_propagation(replace(initiation, measurable=measurable), request.parameters)


def corrosion_family(
    initiation: ContinuousModel, preset: Callable[[object], Supplied] | None = None
) -> Family:
    def supplied(request: Request) -> Supplied:
        return preset(request.options["preset"]) if preset and "preset" in request.options else {}

    return Family(lambda request: completed(initiation, request), ("preset",) if preset else (), supplied)
