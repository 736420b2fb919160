"""Quasi-random standard normal scores, and ways to push them into the tails."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from spanwise.models.arrays import Array

_ELITE_SHARE = 0.1


@lru_cache(maxsize=8)
def uniforms(count: int, dimension: int, seed: int) -> Array:
    """[count, dimension] scrambled Sobol points, strictly inside the unit cube."""
    from scipy.stats import qmc

    if dimension == 0:
        return np.zeros((count, 0))
    sampler = qmc.Sobol(dimension, rng=np.random.default_rng(seed))
    return np.asarray(sampler.random_base2((count - 1).bit_length())[:count] + 2.0**-31)


def normals(count: int, dimension: int, seed: int) -> Array:
    return np.asarray(special.ndtri(uniforms(count, dimension, seed)))


def power_of_two(count: float, lowest: int, highest: int) -> int:
    """Sobol points are balanced only in powers of two."""
    return int(2 ** np.round(np.log2(np.clip(count, lowest, highest))))


def widened(
    count: int, dimension: int, seed: int, lead: Array | None = None, extra: int = 0
) -> tuple[Array, Array, Array]:
    """Scores from a mixture that reaches far into every tail, `extra` uniforms for each, and weights.

    With `lead`, the direction in which damage comes early, a quarter of the points is moved that way.
    """
    if dimension <= 3 or lead is None:
        scales, shifts = np.array([1.0, 1.4, 2.0, 3.5]), np.zeros((4, dimension))
    else:
        scales, shifts = np.array([1.0, 1.2, 1.2, 2.5]), np.outer([0, 0.5, 3, 0], lead)
    points = [uniforms(count // 4, dimension + extra, seed + part) for part in range(4)]
    scores = np.vstack(
        [
            special.ndtri(part[:, :dimension]) * scale + shift
            for part, scale, shift in zip(points, scales, shifts, strict=True)
        ]
    )
    log_densities = [
        -0.5 * (((scores - shift) / scale) ** 2).sum(axis=1) - dimension * np.log(scale)
        for scale, shift in zip(scales, shifts, strict=True)
    ]
    weights = np.exp(-0.5 * (scores**2).sum(axis=1) - special.logsumexp(log_densities, axis=0))
    return scores, np.vstack([part[:, dimension:] for part in points]), weights / weights.sum()


def lead_direction(
    value: Callable[[Array], Array], dimension: int, relevant: tuple[float, float], seed: int
) -> Array:
    """The unit vector along which `value` most likely becomes small, by the cross-entropy method.

    The search goes to a probability near 1e-4, stops sooner at the low end of the `relevant` range, and
    goes on until it has reached the high end. It needs no derivatives, so plateaus and steps do no harm.
    """
    base, centre, scale = normals(4096, dimension, seed), np.zeros(dimension), 1.0
    for level in range(14):
        scores = centre + scale * base
        values = np.broadcast_to(value(scores), len(scores))
        threshold = np.quantile(values, _ELITE_SHARE, method="lower")
        elite = (values <= threshold) & (values < values.max())
        if not elite.any():
            if centre.any() or scale > 4:
                break
            scale *= 2
            continue
        log_weights = 0.5 * (base[elite] ** 2 - scores[elite] ** 2).sum(axis=1)
        weights = np.exp(log_weights - log_weights.max())
        # Capping the largest weights trades a little bias, which costs nothing here, for stability.
        weights = np.minimum(weights, np.quantile(weights, 0.9))
        centre, scale = weights @ scores[elite] / weights.sum(), 1.0
        if threshold <= relevant[0] or (
            np.linalg.norm(centre) > 3.6 and (threshold <= relevant[1] or level > 8)
        ):
            break
    length = np.linalg.norm(centre)
    return np.asarray(centre / length if length > 0 else np.eye(dimension)[0])
