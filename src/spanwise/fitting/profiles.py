"""Surface chloride and apparent diffusion coefficient from chloride profiles (BASt B 149, 5.2)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from spanwise.models.arrays import Array

FEWEST_DEPTHS = 3
FEWEST_FOR_SCATTER = 3
# Between the elements of a zone, for when there are too few profiles to tell (BASt B 117, chapter 9).
USUAL_COV = {"diffusion": 0.5, "surface": 0.4}

_FLAT = 0.8  # the share of its content that a profile may keep from its first depth to its last
_FAR = 3.5  # robust standard deviations
_LEAST_LOG_SCATTER = 0.5
_REACHES = np.log([0.02, 200])  # of 2 √(D t), as a multiple of the greatest depth


class Profile(NamedTuple):
    """Depths in mm, at the middle of each layer. Contents in % of binder by mass."""

    name: str
    age: float
    depths: Array
    contents: Array


@dataclass(frozen=True)
class Ingress:
    """Fick's solution below a convection zone, from an initial content."""

    convection_depth: float = 0.0
    initial: float = 0.0

    def content(self, depths: Array, age: float, surface: float, diffusion: float) -> Array:
        share = special.erfc((depths - self.convection_depth) / (2 * np.sqrt(diffusion * age)))
        return np.asarray(self.initial + (surface - self.initial) * share)


@dataclass(frozen=True)
class ProfileFit:
    """`diffusion` is in mm²/year. `flag` says why the profile is an outlier or has no fit."""

    profile: Profile
    used: Array
    surface: float = np.nan
    surface_error: float = np.nan
    diffusion: float = np.nan
    diffusion_error: float = np.nan
    r_squared: float = np.nan
    residual_sd: float = np.nan
    flag: str = ""


def fit_profile(profile: Profile, ingress: Ingress) -> ProfileFit:
    """Least squares. The surface content enters linearly, which leaves a search in one dimension."""
    used = profile.depths >= ingress.convection_depth
    x, y = profile.depths[used] - ingress.convection_depth, profile.contents[used] - ingress.initial
    if len(np.unique(x)) < FEWEST_DEPTHS:
        return ProfileFit(profile, used, flag=f"fewer than {FEWEST_DEPTHS} depths")

    def solved(log_reach: float) -> tuple[float, float]:
        shape = special.erfc(x / (x.max() * np.exp(log_reach)))
        surface = max(shape @ y, 0) / max(shape @ shape, 1e-300)
        return float(np.sum((y - surface * shape) ** 2)), float(surface)

    grid = np.linspace(_REACHES[0], _REACHES[1], 120)
    squares = np.array([solved(each)[0] for each in grid])
    best = int(squares.argmin())
    if squares[best] >= min(squares[0], squares[-1]) - 1e-9 * (y @ y):
        why = "does not fall with depth" if squares[-1] <= squares[0] else "no chloride below the first depth"
        return ProfileFit(profile, used, flag=why)
    log_reach = optimize.minimize_scalar(
        lambda each: solved(each)[0], bounds=(grid[best - 1], grid[best + 1]), options={"xatol": 1e-10}
    ).x
    (least, surface), reach = solved(log_reach), x.max() * np.exp(log_reach)
    diffusion, z = reach**2 / (4 * profile.age), x / reach
    slopes = np.c_[special.erfc(z), surface * z * np.exp(-(z**2)) / np.sqrt(np.pi)]  # by surface and ln D
    variance = least / (len(x) - 2)
    errors = np.sqrt(variance * np.linalg.pinv(slopes.T @ slopes).diagonal())
    return ProfileFit(
        profile,
        used,
        surface + ingress.initial,
        errors[0],
        diffusion,
        errors[1] * diffusion,
        1 - least / np.sum((y - y.mean()) ** 2),
        np.sqrt(variance),
        "nearly flat, as at a crack" if special.erfc(z.max()) > _FLAT * special.erfc(z.min()) else "",
    )


def flag_outliers(fits: Sequence[ProfileFit]) -> list[ProfileFit]:
    """Those whose diffusion coefficient is far from the others', once the trend with age is removed."""
    sound = [fit for fit in fits if not fit.flag]
    if len(sound) < 4:
        return list(fits)
    ages, logs = np.log([(fit.profile.age, fit.diffusion) for fit in sound]).T
    slope = np.clip(stats.theilslopes(logs, ages).slope, -1, 0) if np.ptp(ages) else 0
    distance = np.abs(logs - slope * ages - np.median(logs - slope * ages))
    limit = _FAR * max(1.4826 * float(np.median(distance)), _LEAST_LOG_SCATTER)
    far = {id(fit) for fit, each in zip(sound, distance, strict=True) if each > limit}
    return [replace(fit, flag="diffusion far from the others") if id(fit) in far else fit for fit in fits]


class Estimate(NamedTuple):
    """`sd` is the scatter of the profiles, and `error` the standard error of their mean.

    `spread` is the standard deviation to expect at a new place, from both.
    """

    mean: float
    sd: float
    error: float
    spread: float


def _pooled(values: Array, errors: Array, usual_cov: float) -> Estimate:
    count, mean = len(values), float(values.mean())
    sd = float(values.std(ddof=1)) if count > 1 else np.nan
    error = float(np.fmax(sd, np.sqrt(np.mean(errors**2))) / np.sqrt(count))
    scatter = sd if count >= FEWEST_FOR_SCATTER else np.fmax(sd, usual_cov * mean)
    return Estimate(mean, sd, error, float(np.hypot(scatter, error)))


class Pool(NamedTuple):
    """`diffusion` holds at `age`. `ageing` is the exponent and its standard error, given several ages."""

    surface: Estimate
    diffusion: Estimate
    age: float
    ageing: tuple[float, float] | None

    @property
    def exponent(self) -> float:
        """The ageing exponent to forecast with: none, unless the profiles show it."""
        return _usable(self.ageing)


def _usable(ageing: tuple[float, float] | None) -> float:
    return ageing[0] if ageing and 2 * ageing[1] < ageing[0] < 1 else 0.0


def pool(fits: Sequence[ProfileFit]) -> Pool:
    """D(t) = D(age) × (age / t) ** exponent, by regression of ln D on ln t."""
    ages, surface, surface_error, diffusion, diffusion_error = np.array(
        [(f.profile.age, f.surface, f.surface_error, f.diffusion, f.diffusion_error) for f in fits]
    ).T
    x, ageing = np.log(ages) - np.log(ages).mean(), None
    if np.ptp(ages):
        y = np.log(diffusion) - np.log(diffusion).mean()
        slope = x @ y / (x @ x)
        scatter = np.sum((y - slope * x) ** 2) / max(len(x) - 2, 1)
        variance = max(scatter, np.mean((diffusion_error / diffusion) ** 2))
        ageing = float(-slope), float(np.sqrt(variance / (x @ x)))
    to_common_age = np.exp(_usable(ageing) * x)
    return Pool(
        _pooled(surface, surface_error, USUAL_COV["surface"]),
        _pooled(diffusion * to_common_age, diffusion_error * to_common_age, USUAL_COV["diffusion"]),
        float(np.exp(np.log(ages).mean())),
        ageing,
    )
