"""A drawing of an unrolled network, as SVG."""

from collections.abc import Sequence
from html import escape

from spanwise.dbn.unroll import FlatNode
from spanwise.files.network_formats import layout

_LAST_AGE, _MOST_ELEMENTS = 6, 4
_WIDTH, _HEIGHT, _COLUMN, _ROW = 170, 26, 210, 48


def _colour(node: FlatNode) -> str:
    if node.log_scale is not None:
        return "#f6d5b8"
    return "#cfe8dd" if node.element is None else "#e8e8e8" if node.key[3] is None else "#d3e6f3"


def _arrow(start: tuple[float, float], end: tuple[float, float]) -> str:
    (x0, y0), (x1, y1) = start, end
    if x0 == x1:  # within one age: bow out to the right, past the nodes in between
        bow = x0 + _WIDTH + min(12 + abs(y1 - y0) / 8, 36)
        return f'<path d="M{x0 + _WIDTH},{y0 + 6} C{bow},{y0} {bow},{y1} {x1 + _WIDTH},{y1 - 6}"/>'
    return f'<path d="M{x0 + _WIDTH},{y0} C{x0 + _WIDTH + 30},{y0} {x1 - 40},{y1} {x1},{y1}"/>'


def graph_svg(nodes: Sequence[FlatNode]) -> str:
    """The first few elements and ages; the rest repeats them."""
    elements = list(dict.fromkeys(node.element for node in nodes if node.element is not None))[
        :_MOST_ELEMENTS
    ]
    wanted = {node.name for node in nodes if node.element in elements and (node.key[3] or 0) <= _LAST_AGE}
    wanted |= {parent.name for node in nodes if node.name in wanted for parent in node.parents}
    shown = [node for node in nodes if node.name in wanted]
    places = {
        node.name: (20.0 + _COLUMN * column, 70.0 + _ROW * row)
        for node, (column, row) in zip(shown, layout(shown), strict=True)
    }
    arrows = [
        _arrow(places[parent.name], places[node.name])
        for node in shown
        for parent in node.parents
        if parent.name in places
    ]
    boxes = [
        f'<g transform="translate({x},{y})"><title>{escape(node.name)}: {len(node.states)} states</title>'
        f'<rect y="{-_HEIGHT / 2}" width="{_WIDTH}" height="{_HEIGHT}" rx="13" fill="{_colour(node)}" '
        f'stroke="#555"/>'
        f'<text x="{_WIDTH / 2}" y="4" text-anchor="middle" '
        f'font-size="{min(12, 290 / len(node.name)):.1f}">{escape(node.name)}</text></g>'
        for node, (x, y) in zip(shown, places.values(), strict=True)
    ]
    width, height = (
        max(x for x, _ in places.values()) + _COLUMN + 20,
        max(y for _, y in places.values()) + _ROW,
    )
    caption = (
        f"{len(shown):,} of {len(nodes):,} nodes. Green: shared. Grey: time-invariant. Blue: by age. "
        f"Orange: results."
    )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'font-family="sans-serif">\n'
        '<marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" orient="auto">'
        '<path d="M0,0 L8,4 L0,8 z" fill="#777"/></marker>\n'
        f'<rect width="100%" height="100%" fill="white"/><text x="20" y="28" '
        f'font-size="14">{caption}</text>\n'
        f'<g fill="none" stroke="#999" marker-end="url(#tip)">{"".join(arrows)}</g>\n'
        + "\n".join(boxes)
        + "\n</svg>\n"
    )
