"""Plotly figures as plain dicts, which spares the seconds that its Python classes take."""

from html import escape
from typing import Any

import numpy as np

from spanwise.models.arrays import Array

Figure = dict[str, Any]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#777777"
DAMAGE_SCALE = [[0, "#ffffe5"], [0.25, "#fee391"], [0.5, "#fe9929"], [0.75, "#cc4c02"], [1, "#662506"]]


def label(text: str) -> str:
    """Plotly reads tags and templates in its labels; users' text must stay text."""
    return escape(text, quote=False).replace("%{", "%&#123;")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def numbers(values: Array, digits: int = 4) -> Any:
    """Nested lists, rounded to keep the file small. What is not finite becomes a gap."""
    values = np.asarray(values, dtype=float)
    distinct, where = np.unique(values, return_inverse=True)
    rounded = [float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in distinct.tolist()]
    return np.array(rounded, dtype=object)[where].reshape(values.shape).tolist()


def line(x: Array, y: Array, name: str, tint: str, dash: str = "solid", **more: Any) -> Figure:
    style = {"color": tint, "dash": dash, "width": 2.2 if dash == "solid" else 1.5}
    return {"x": numbers(x, 8), "y": numbers(y), "name": label(name), "mode": "lines", "line": style, **more}


def target_line(x: Array, level: float, name: str) -> Figure:
    return line(x[[0, -1]], np.full(2, level), name, "#000000", "dashdot", hoverinfo="skip")


def band(x: Array, low: Array, high: Array, tint: str) -> Figure:
    outline = {
        "x": numbers(np.r_[x, x[::-1]], 8),
        "y": numbers(np.r_[low, high[::-1]]),
        "mode": "lines",
        "line": {"width": 0},
    }
    return outline | {
        "fill": "toself",
        "fillcolor": tint,
        "opacity": 0.22,
        "hoverinfo": "skip",
        "showlegend": False,
    }


def rules(places: list[float] | Array) -> list[Figure]:
    """Thin vertical lines."""
    style = {"color": "#999999", "width": 1, "dash": "dot"}
    return [
        {"type": "line", "x0": float(x), "x1": float(x), "yref": "paper", "y0": 0, "y1": 1, "line": style}
        for x in places
    ]


def axis(title: str, **more: Any) -> Figure:
    return {
        "title": {"text": label(title)},
        "gridcolor": "#e8e8e8",
        "zeroline": False,
        "automargin": True,
        **more,
    }


def log_axis(title: str, **more: Any) -> Figure:
    return axis(title, type="log", exponentformat="power", **more)


def figure(traces: list[Figure], x: Figure, y: Figure, height: int = 380, **layout: Any) -> Figure:
    common = {
        "height": height,
        "margin": {"l": 60, "r": 30, "t": 40, "b": 45},
        "font": {"family": "system-ui, sans-serif", "size": 13},
        "legend": {"orientation": "h", "y": 1.0, "yanchor": "bottom"},
        "hovermode": "x unified",
    }
    return {"data": traces, "layout": common | {"xaxis": x, "yaxis": y} | layout}
