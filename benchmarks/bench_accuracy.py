"""Do the girder's error bars cover the truth, and how large is the discretisation error?"""

import sys
from pathlib import Path

import numpy as np
from measure import Row

import spanwise

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import fick_reference as reference
from examples import corroding, curve, slab

SEEDS = 60


def coverage(work, asset, ages, truth=None):
    """Without a `truth`, one run to the limit of 131,072 samples stands in for it."""
    zones, girder = asset.assess([])._outcome.posterior.repeats[0], asset._assessor.failure

    def collapse(chosen, seed, repeats=1):
        return np.array(
            [
                girder.of_mixtures(zones, range(age, age + 1), seed + 1000 * age, repeats, lambda: None)
                for age in chosen
            ]
        )[:, :, 0, 0]

    expected = [truth(age) for age in ages] if truth else collapse(ages, SEEDS, 0)[:, 0]
    pf, error = np.array([collapse(ages, seed) for seed in range(SEEDS)]).transpose(2, 0, 1)
    covered, worst = np.mean(np.abs(pf - expected) <= 1.96 * error), (error / pf).max()
    bias = np.abs(pf.mean(axis=0) / expected - 1).max()
    found = f"{covered:.0%} of {pf.size} intervals cover; error at most {worst:.1%}"
    peer = "quadrature" if truth else "a long run"
    return Row(
        f"{work}, pf {min(expected):.0e} to {max(expected):.0e}",
        found,
        peer,
        f"mean within {bias:.1%}",
        "95 ± 3 %; 3 %",
        abs(covered - 0.95) <= 0.03 and worst <= 0.03,
    )


def discretisation(resolution):
    result, (diffusion, chloride, prior) = (
        spanwise.build(corroding(horizon=100)).assess(resolution=resolution),
        reference.shared_grid(),
    )
    ages, shares = np.array([10.0, 15, 25, 50, 100]), (np.arange(200) + 0.5) / 200
    delays, total, weights = reference.durations(60)
    expected = {
        "initiated": prior @ reference.initiated(ages, diffusion, chloride),
        "visible": prior @ reference.delayed(ages, delays[None], weights, diffusion, chloride),
    }
    _, total, weights = reference.durations()
    expected["loss"] = [
        prior
        @ reference.delayed(np.full(200, age), shares[:, None] * total, weights, diffusion, chloride).mean(
            axis=1
        )
        for age in ages
    ]
    errors = {
        name: np.abs(curve(result, "a", name)[ages.astype(int)] / values - 1).max()
        for name, values in expected.items()
    }
    found = ", ".join(f"{name} {error:.1%}" for name, error in errors.items())
    return Row(
        f"Isar deck element at resolution {resolution:g}, ages 10 to 100",
        found,
        "quadrature",
        "largest error",
        "3 %",
        max(errors.values()) <= 0.03,
    )


def rows():
    yield from map(discretisation, (0.5, 1, 2))
    yield coverage(
        "Slab",
        spanwise.build(slab(5.2)),
        (8, 10, 12, 15, 20, 30, 60),
        lambda age: reference.slab_failure(age, 5.2),
    )
    yield coverage(
        "Reinforced girder of four spans",
        spanwise.build(slab(5.2, (20, 28, 28, 20))),
        (10, 16, 20, 25, 30, 40, 60),
    )
    yield coverage("Isar bridge", spanwise.load("isar"), (10, 20, 30, 40, 50, 70, 100))
