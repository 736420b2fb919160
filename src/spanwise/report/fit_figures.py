"""Plots that set a fitted model beside its data."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from spanwise.fitting.distributions import Candidate, by_moments
from spanwise.fitting.potentials import Density
from spanwise.fitting.profiles import Ingress, Pool, ProfileFit
from spanwise.fitting.ratings import Forecast, Process, Ratings
from spanwise.models.arrays import Array
from spanwise.report.charts import GREY, Figure, axis, colour, figure, label, line, log_axis, numbers, rules

_MOST_PROFILES = 200
_IN_ONE_PLOT = 14
_MOST_POINTS = 500


def _points(x: Array, y: Array, name: str, tint: str, symbol: str = "circle", **more: object) -> Figure:
    marker = {"color": tint, "symbol": symbol, "size": 7}
    return {
        "x": numbers(x),
        "y": numbers(y),
        "name": label(name),
        "mode": "markers",
        "marker": marker,
        **more,
    }


def _profile_traces(fit: ProfileFit, ingress: Ingress, name: str, tint: str) -> list[Figure]:
    (_, age, depths, contents), used = fit.profile, fit.used
    x = np.linspace(ingress.convection_depth, max(depths.max(), ingress.convection_depth) * 1.1, 60)
    curve = ingress.content(x, age, fit.surface, fit.diffusion)
    same = {"legendgroup": label(name), "showlegend": False}
    return [
        _points(depths[used], contents[used], name, tint, legendgroup=label(name)),
        _points(depths[~used], contents[~used], f"{name}, left out", tint, "circle-open", **same),
        line(x, curve, f"{name}, fitted", tint, "dash" if fit.flag else "solid", **same),
    ]


def profile_figures(fits: Sequence[ProfileFit], ingress: Ingress) -> dict[str, Figure]:
    traces = {}
    for k, fit in enumerate(fits[:_MOST_PROFILES]):
        name = f"{fit.profile.name}, age {fit.profile.age:g}" + f" ({fit.flag})" * bool(fit.flag)
        traces[name] = _profile_traces(fit, ingress, name, colour(k))
    together = [trace for each in list(traces.values())[:_IN_ONE_PLOT] for trace in each]
    first = "All profiles" if len(fits) <= _IN_ONE_PLOT else f"The first {_IN_ONE_PLOT} profiles"
    x, y = axis("Depth in mm", rangemode="tozero"), axis("Chloride in % of binder", rangemode="tozero")
    return {
        name: figure(each, x, y, hovermode="closest") for name, each in {first: together, **traces}.items()
    }


def ageing_figure(fits: Sequence[ProfileFit], pool: Pool) -> Figure:
    ages, diffusion = np.array([(fit.profile.age, fit.diffusion) for fit in fits]).T
    x = np.geomspace(ages.min(), ages.max(), 20)
    curve = pool.diffusion.mean * (pool.age / x) ** pool.exponent
    traces = [_points(ages, diffusion, "Profiles", colour(0)), line(x, curve, "Model mean", colour(1))]
    return figure(traces, log_axis("Age in years"), log_axis("Diffusion in mm²/year"), hovermode="closest")


def _histogram(
    readings: Array, curves: Mapping[str, Callable[[Array], Array]], title: str, **layout: Any
) -> Figure:
    # Bins a whole number of the readings' own steps wide, or rounding would comb the bars.
    step, span = np.median(np.diff(np.unique(readings))) if np.ptp(readings) else 1.0, np.ptp(readings)
    width = step * max(1, round(span / min(50, 2 * len(readings) ** 0.4) / step))
    edges = readings.min() - step / 2 + width * np.arange(int((span + step / 2) / width) + 2)
    heights = np.histogram(readings, edges, density=True)[0]
    bars = {"type": "bar", "x": numbers(edges[1:] - width / 2, 6), "y": numbers(heights), "name": "Readings"}
    x = np.linspace(edges[0] - width, edges[-1] + width, 200)
    lines = [line(x, density(x), name, colour(k)) for k, (name, density) in enumerate(curves.items())]
    traces = [bars | {"marker": {"color": "#c9ced4"}}, *lines]
    return figure(traces, axis(title), axis("Density"), bargap=0.05, showlegend=True, **layout)


def potentials_figure(readings: Array, densities: Mapping[str, Density], threshold: float) -> Figure:
    def scaled(density: Density) -> Callable[[Array], Array]:
        return lambda x: density.share * stats.norm.pdf(x, density.mean, density.sd)

    curves = {name.capitalize(): scaled(density) for name, density in densities.items()}
    return _histogram(
        readings, curves, "Potential in mV; the dotted line is the threshold", shapes=rules([threshold])
    )


def distribution_figures(readings: Array, found: Sequence[Candidate], title: str) -> dict[str, Figure]:
    laws = {each.dist: by_moments(each.dist, each.mean, each.sd) for each in found}
    ordered = np.sort(readings)
    ranks = np.unique(np.linspace(0, len(ordered) - 1, _MOST_POINTS).round().astype(int))
    shares, scores = (ranks + 0.5) / len(ordered), stats.norm.ppf((ranks + 0.5) / len(ordered))
    traces = [line(law.ppf(shares), scores, name, colour(k)) for k, (name, law) in enumerate(laws.items())]
    return {
        "Density": _histogram(readings, {name: law.pdf for name, law in laws.items()}, title),
        "Probability plot, for the tails": figure(
            [_points(ordered[ranks], scores, "Readings", GREY), *traces],
            axis(title),
            axis("Standard normal score"),
            hovermode="closest",
        ),
    }


def _by_rating(years: Array, seen: Array, expected: Array, states: Sequence[str], title: str) -> Figure:
    traces = []
    for k, state in enumerate(states):
        traces.append(
            line(years, expected[:, k], state, colour(k), "solid" if k < 7 else "dash", legendgroup=k)
        )
        traces.append(
            _points(years, seen[:, k], f"{state}, seen", colour(k), legendgroup=k, showlegend=False)
        )
    return figure(
        traces, axis(title), axis("Share with each rating", rangemode="tozero"), hovermode="closest"
    )


def _shares(row: Array, state: Array, rows: int, states: int) -> Array:
    counts = np.zeros((rows, states))
    np.add.at(counts, (row, state), 1)
    return np.asarray(counts / np.where(counts.any(axis=1), counts.sum(axis=1), np.nan)[:, None])


def rating_figures(
    process: Process, ratings: Ratings, states: Sequence[str], origin: int, forecasts: Sequence[Forecast]
) -> dict[str, Figure]:
    figures, count = {}, len(states)
    if forecasts:
        years = np.array([year for year, _, _ in forecasts])
        seen = np.array([np.bincount(then, minlength=count) / len(then) for _, _, then in forecasts])
        expected = np.array([forecast.mean(axis=0) for _, forecast, _ in forecasts])
        figures[f"Forecast from {origin} (lines) and what was seen (points)"] = _by_rating(
            years, seen, expected, states, "Year"
        )
    aged = ratings.where((ratings.age >= 0) & (ratings.age < 100))
    by_age = process.by_age(100).sum(axis=1) @ process.chain.confusion
    seen = _shares(aged.age // 5, aged.state, 20, count)
    figures["From new (lines), and the assets of each age (points)"] = _by_rating(
        np.arange(2, 100, 5), seen, by_age[2:100:5], states, "Age in years"
    )
    return figures
