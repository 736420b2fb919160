"""Fatigue by an S-N curve and Miner's sum (BASt B 117, equation 5.7)."""

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.catalogue import Family, Request
from spanwise.models.continuous import ContinuousModel, Formula, arguments_of, positive
from spanwise.models.distributions import normalised
from spanwise.models.errors import InputError, at
from spanwise.models.physics.propagation import SHORTEST

PARAMETERS = (
    positive("fatigue_strength", "MPa", "stress range that is endured for the reference cycles"),
    positive("reference_cycles", "", "cycles to which the strength refers", 2e6),
    positive("slope", "", "of the S-N curve above the knee", 3),
    positive("knee_cycles", "", "cycles at which the slope changes; by default it never does", 1e30),
    positive("slope_below_knee", "", "of the S-N curve below the knee", 5),
    positive("stress_range", "MPa", "equivalent stress range, or the one that the spectrum refers to"),
    positive("cycles_per_year", "", "stress cycles a year"),
    positive("critical_damage", "", "Miner's sum at which the element fails", 1),
)


def damage_per_cycle(
    stress: Array,
    fatigue_strength: Array,
    reference_cycles: Array,
    slope: Array,
    knee_cycles: Array,
    slope_below_knee: Array,
) -> Array:
    """1 / N on a curve that is two straight lines in logs."""
    above = (np.maximum(stress, 0) / np.maximum(fatigue_strength, 1e-9)) ** slope / reference_cycles
    return np.where(
        above * knee_cycles >= 1, above, (above * knee_cycles) ** (slope_below_knee / slope) / knee_cycles
    )


def _spectrum(written: object) -> Array:
    try:
        spectrum = np.array(written, dtype=float)
    except (TypeError, ValueError):
        spectrum = np.zeros(0)
    if (
        spectrum.ndim != 2
        or spectrum.shape[1] != 2
        or len(spectrum) > 200
        or not (np.isfinite(spectrum) & (spectrum >= 0)).all()
    ):
        raise InputError(
            "write 'spectrum' as up to 200 pairs [multiple of stress_range, share of the cycles]."
        )
    with at("the shares in 'spectrum'"):
        return np.column_stack([spectrum[:, 0], normalised(spectrum[:, 1])])


def build(request: Request) -> ContinuousModel:
    spectrum = _spectrum(request.options.get("spectrum", [[1, 1]]))

    def failure_time(
        stress_range: Array, cycles_per_year: Array, critical_damage: Array, **curve: Array
    ) -> Array:
        per_cycle = sum(
            share * damage_per_cycle(multiple * stress_range, **curve) for multiple, share in spectrum
        )
        return np.asarray(
            np.maximum(critical_damage, SHORTEST) / (per_cycle * np.maximum(cycles_per_year, 0))
        )

    arguments = ("stress_range", "cycles_per_year", "critical_damage", *arguments_of(damage_per_cycle)[1:])
    return ContinuousModel(
        parameters=PARAMETERS,
        variables={"failure_time": Formula(failure_time, arguments, repr(spectrum.tolist()))},
        events={"failed": "failure_time"},
    )


MODELS = {"sn-miner": Family(build, ("spectrum",))}
