"""Small SVG drawings. They are built from numbers alone, so no user's text gets into the markup."""

import numpy as np
from nicegui import ui
from scipy import stats

from spanwise.assessment.asset import Structure
from spanwise.models.arrays import Array
from spanwise.models.distributions import Distribution, SharedValues
from spanwise.web.drawing import outlines
from spanwise.web.widgets import hint

_SCORES = np.linspace(-2.8, 2.8, 81)
_WIDTH, _BASE = 150, 27


def _points(x: Array, y: Array) -> str:
    return " ".join(f"{across:.4g},{down:.4g}" for across, down in zip(x, y, strict=True))


def _caption(x: float, value: float, anchor: str) -> str:
    return (
        f'<text x="{x:.1f}" y="39" font-size="10" fill="#5b6770" '
        f'text-anchor="{anchor}">{float(f"{value:.3g}"):g}</text>'
    )


def density(distribution: Distribution, shared: SharedValues) -> str:
    """With the 5 % and 95 % values marked."""
    if distribution.kind == "categorical":
        count, top = len(distribution.probabilities), max(distribution.probabilities)
        shapes = "".join(
            f'<path d="M{_WIDTH * (k + 0.5) / count:.1f} {_BASE}v{-25 * p / top:.1f}" stroke="#0072B2" '
            f'stroke-width="{60 / count:.1f}"/>'
            for k, p in enumerate(distribution.probabilities)
        )
    elif not distribution.is_random or not np.ptp(values := distribution.from_normal(_SCORES, shared)) > 0:
        value = float(distribution.from_normal(0.0, shared))
        shapes = f'<path d="M75 {_BASE}V2" stroke="#0072B2" stroke-width="2"/>' + _caption(
            75, value, "middle"
        )
    else:
        low, high = distribution.from_normal(stats.norm.ppf([0.05, 0.95]), shared)
        x, ends = (
            2 + (_WIDTH - 4) * (each - values[0]) / np.ptp(values) for each in (values, np.array([low, high]))
        )
        heights = stats.norm.pdf(_SCORES) / np.maximum(np.gradient(x), 1e-3)
        outline = _points(np.r_[x[0], x, x[-1]], _BASE - 25 * np.r_[0, heights / heights.max(), 0])
        shapes = f'<polygon points="{outline}" fill="#0072B233" stroke="#0072B2"/>'
        shapes += "".join(f'<path d="M{end:.1f} {_BASE - 6}v9" stroke="#5b6770"/>' for end in ends)
        shapes += _caption(max(ends[0] - 8, 0), low, "start") + _caption(
            min(max(ends[1] + 8, 90), _WIDTH), high, "end"
        )
    return (
        f'<svg viewBox="0 0 {_WIDTH} 40" role="img" aria-label="Distribution"><path d="M0 '
        f'{_BASE}H{_WIDTH}" stroke="#aab"/>{shapes}</svg>'
    )


def cross_section(structure: Structure | None) -> None:
    if structure is None or (girder := structure.girder) is None:
        return
    parts = {name: np.array(corners) * [1, -1] for name, corners in outlines(girder).items()}
    every = np.vstack(list(parts.values()))
    (left, top), (width, depth) = every.min(axis=0), np.ptp(every, axis=0)
    shapes, thin = "", 'vector-effect="non-scaling-stroke"'
    for corners in parts.values():
        shapes += f'<polygon points="{_points(*corners.T)}" fill="#dde1e5" stroke="#556" {thin}/>'
    for name, rebar in girder.parts.items():
        if rebar:
            start, end = parts[name][:, 0].min(), parts[name][:, 0].max()
            shapes += (
                f'<path d="M{start:g} {-rebar.height:g}H{end:g}" stroke="#D55E00" stroke-width="2" '
                f'stroke-dasharray="2 3" {thin}/>'
            )
    margin = width / 100
    box = f"{left - margin:g} {top - margin:g} {width + 2 * margin:g} {depth + 2 * margin:g}"
    ui.html(f'<svg viewBox="{box}" style="width: 100%; max-height: 150px">{shapes}</svg>', sanitize=False)
    measured = girder.outlines.keys() == parts.keys()
    size = (
        f"{width:.4g} m wide, {depth:.4g} m deep." if measured else "Parts without an outline are a sketch."
    )
    hint(f"{size} Dotted: reinforcement.")
