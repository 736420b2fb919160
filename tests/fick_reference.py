"""The Isar deck's corrosion model by quadrature. It shares no code with Spanwise.

Cover, diffusion and model error multiply to one lognormal, and the two chloride contents divide to another,
so the time to initiation needs a single integral.
"""

import numpy as np
from scipy import special


def log_moments(mean, cov):
    variance = np.log1p(cov**2)
    return np.log(mean) - variance / 2, variance


SCORES = np.linspace(-6, 6, 19)


def shared_grid(diffusion=SCORES, chloride=SCORES):
    """Mean diffusion, mean surface chloride and the prior weight, flattened."""
    first, second = (mesh.ravel() for mesh in np.meshgrid(diffusion, chloride, indexing="ij"))
    weights = np.exp(-(first**2 + second**2) / 2)
    return 20 + 2 * first, 1.5 + 0.15 * second, weights / weights.sum()


def initiated(times, mean_diffusion, mean_chloride):
    """[shared, time]: P(initiation by that time)."""
    cover, error = log_moments(40, 0.2), log_moments(1, 0.05)
    diffusion, surface = log_moments(mean_diffusion, 0.5), log_moments(mean_chloride, 0.4)
    critical = log_moments(0.8, 0.125)
    centre = error[0] + 2 * cover[0] - np.log(4) - diffusion[0]
    spread = np.sqrt(error[1] + 4 * cover[1] + diffusion[1])
    nodes, weights = np.polynomial.legendre.leggauss(64)
    log_ratio, ratio_sd = 2.25 * (nodes + 1), np.sqrt(surface[1] + critical[1])
    scores = (log_ratio - np.reshape(surface[0] - critical[0], (-1, 1))) / ratio_sd
    density = 2.25 * weights * np.exp(-(scores**2) / 2) / (ratio_sd * np.sqrt(2 * np.pi))
    front = 2 * np.log(special.erfcinv(np.exp(-log_ratio)))
    logs = np.log(np.maximum(times, 1e-30))
    return np.array(
        [
            special.ndtr((logs[:, None] + front - each) / spread) @ row
            for each, row in zip(np.ravel(centre), density, strict=True)
        ]
    )


def durations(points=24):
    """Time to visible corrosion, time to total loss, and quadrature weights."""
    scores, weights = special.roots_hermitenorm(points)
    first, second = (mesh.ravel() for mesh in np.meshgrid(scores, scores, indexing="ij"))
    variance = np.log1p(0.09)
    rho = np.log1p(0.9 * 0.09) / variance
    visible = 12 * np.exp(np.sqrt(variance) * first - variance / 2)
    rest = 38 * np.exp(np.sqrt(variance) * (rho * first + np.sqrt(1 - rho**2) * second) - variance / 2)
    return visible, visible + rest, np.outer(weights, weights).ravel() / weights.sum() ** 2


def delayed(times, delays, weights, mean_diffusion, mean_chloride):
    """[shared, time]: P(initiation + delay <= time), for `delays[time or 1, point]`."""
    knots = np.geomspace(1e-3, max(np.max(times), 1), 300)
    table = np.log(np.maximum(initiated(knots, mean_diffusion, mean_chloride), 1e-300))
    left = np.log(np.maximum(np.reshape(times, (-1, 1)) - delays, 1e-9))
    return np.array([np.exp(np.interp(left, np.log(knots), row, left=-np.inf)) @ weights for row in table])


def slab_failure(age, beta, sections=10):
    """The yearly failure probability of `examples.slab`: a series system under one Gumbel load."""
    diffusion, chloride, prior = shared_grid(np.linspace(-4.5, 4.5, 7), np.linspace(-5, 5, 9))
    resistance, x = 0.02 * 500 * 1.02, np.linspace(0, 20, sections + 1)
    free = x * (20 - x) / 2
    free = np.maximum(free[1:], free[:-1])
    undamaged = resistance / free.max() - 0.08
    unit = 0.3 * np.sqrt(6) / np.pi
    mean = undamaged / (1 - np.euler_gamma * unit - unit * np.log(-special.log_ndtr(beta)))
    edges = np.linspace(0, undamaged, 201)
    exceeded = -np.expm1(-np.exp(-(edges - mean) / (mean * unit) - np.euler_gamma))
    needed = 1 - ((edges[1:] + edges[:-1])[:, None] / 2 + 0.08) * free / resistance
    _, total, weights = durations()
    losses = np.linspace(0, 1, 201)
    beyond = delayed(np.full(len(losses), float(age)), losses[:, None] * total, weights, diffusion, chloride)
    failing = np.array(
        [np.exp(np.interp(needed, losses, np.log(np.maximum(each, 1e-300)))) for each in beyond]
    )
    return exceeded[-1] + prior @ -np.expm1(np.log1p(-failing).sum(axis=2)) @ -np.diff(exceeded)
