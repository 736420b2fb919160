"""Densities for importance sampling, in the space of standard normal scores."""

from typing import NamedTuple

import numpy as np
from scipy import special

from spanwise.models.arrays import Array
from spanwise.reliability.design_points import DesignPoints

_MOST_CLUSTERS = 5


class Cloud(NamedTuple):
    """Normal densities about several centres, all with the covariance factor × factorᵀ."""

    centres: Array
    shares: Array
    factor: Array

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        chosen = rng.choice(len(self.centres), count, p=self.shares / self.shares.sum())
        return np.asarray(
            self.centres[chosen] + rng.standard_normal((count, len(self.factor))) @ self.factor.T
        )

    def log_density(self, points: Array) -> Array:
        """Without the constant that every normal density has."""
        whitening = np.linalg.inv(self.factor)
        white, centres = whitening @ points.T, self.centres @ whitening.T
        terms = centres @ white + (np.log(self.shares) - (centres**2).sum(axis=1) / 2)[:, None]
        largest = terms.max(axis=0)
        mixed = largest + np.log(np.exp(terms - largest).sum(axis=0))
        return np.asarray(mixed - (white**2).sum(axis=0) / 2 - np.log(np.diag(self.factor)).sum())


def about_design_points(found: DesignPoints, share: float) -> list[Cloud]:
    """The wider clouds guard against a curved limit state and against a way of failing that was missed."""
    size, radii = found.places.shape[1], np.linalg.norm(found.places, axis=1)
    tails = special.log_ndtr(-radii)
    likely = np.exp(tails - tails.max()) ** 0.5 + 0.05
    likely *= share / likely.sum()
    everywhere = np.sqrt(1 + radii.min() ** 2 / size)
    return [
        Cloud(found.places, 0.7 * likely, np.eye(size)),
        Cloud(found.places, 0.2 * likely, (1 + 1.2 / np.sqrt(size)) * np.eye(size)),
        Cloud(np.zeros((1, size)), np.array([0.1 * share]), everywhere * np.eye(size)),
    ]


def _clusters(points: Array, weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Weighted k-means, from centres that are chosen far apart."""
    centres = points[rng.choice(len(points), 1, p=weights)]
    for turn in range(count + 8):
        distances = (centres**2).sum(axis=1) - 2 * points @ centres.T + (points**2).sum(axis=1)[:, None]
        labels = distances.argmin(axis=1)
        centres = np.array(
            [np.average(points[labels == each], 0, weights[labels == each]) for each in np.unique(labels)]
        )
        if turn < count - 1:
            apart = weights * (np.maximum(distances.min(axis=1), 0) + 1e-12) ** 2
            centres = np.vstack([centres, points[rng.choice(len(points), p=apart / apart.sum())]])
    return np.asarray(labels)


def about_points(points: Array, weights: Array, share: float, rng: np.random.Generator) -> list[Cloud]:
    """A few normal densities fitted to weighted points, and for safety the prior's spread about each."""
    size, kept = points.shape[1], weights > 1e-9 * weights.max()
    points, weights = points[kept], weights[kept] / weights[kept].sum()

    def moments(rows: Array) -> tuple[Array, Array, float]:
        own = weights[rows] / weights[rows].sum()
        mean = own @ points[rows]
        return mean, (points[rows] - mean).T * own @ (points[rows] - mean), 1 / (own @ own)

    _, overall, effective = moments(np.arange(len(points)))
    overall += np.eye(size) * size / effective**2
    labels = _clusters(points, weights, int(np.clip(effective / (8 * size), 1, _MOST_CLUSTERS)), rng)
    clouds = []
    for label in np.unique(labels):
        mean, spread, count = moments(labels == label)
        spread += (
            (overall - spread) * 6 * size / (6 * size + count)
        )  # few points say little about a covariance
        part = np.array([share * weights[labels == label].sum()])
        clouds.append(Cloud(mean[None], 0.85 * part, (1 + 0.4 / np.sqrt(size)) * np.linalg.cholesky(spread)))
    centres, shares = (np.concatenate([cloud[field] for cloud in clouds]) for field in range(2))
    return [*clouds, Cloud(centres, shares * 0.15 / 0.85, np.eye(size))]
