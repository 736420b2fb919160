"""Where a structure's elements are drawn, and in which colours: the data behind viewer.js.

A sheet is a flat figure. Its `boxes` are (x, y, width, height, element), its `lines` (x, y, x, y) and its
`labels` (x, y, text, alignment). One unit of y is `row` pixels, or as long as one of x.
"""

import base64
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Any

import numpy as np

from spanwise.assessment.asset import BlockSystem, Structure
from spanwise.models.arrays import Array
from spanwise.report.charts import COLOURS, DAMAGE_SCALE
from spanwise.structure.blocks import Block
from spanwise.structure.girder import Girder

Json = dict[str, Any]

_TILES_IN_ROW = 8
_CLASS_COLOURS = (
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#F0E442",
    COLOURS[1],
    "#56B4E9",
)  # dark blue is the selection's


def element_names(structure: Structure) -> tuple[str, ...]:
    """All that are drawn: a girder's come first, whether they deteriorate or not."""
    girder = structure.girder
    return tuple(dict.fromkeys([*(girder.elements if girder else ()), *structure.elements]))


def outlines(girder: Girder) -> dict[str, Sequence[tuple[float, float]]]:
    """A part without an outline becomes a slab or a web, according to the height of its steel."""
    top, bottom = girder.compression_heights
    depth = max(top + max(bottom, 0), top - bottom)
    bare, half = [name for name in girder.parts if name not in girder.outlines], max(1.5 * depth, 2.5)
    levels: dict[int, list[str]] = {}
    for name in bare:
        share = rebar.height / depth if (rebar := girder.parts[name]) else 0.5
        levels.setdefault(0 if share < 0.3 else 2 if share > 0.7 else 1, []).append(name)
    thickness = 0.15 if 1 in levels else 0.5
    heights = [0, thickness * depth * (0 in levels), depth - thickness * depth * (2 in levels), depth]
    drawn: dict[str, Sequence[tuple[float, float]]] = dict(girder.outlines)
    for level, names in levels.items():
        low, high = (0, depth) if len(levels) == 1 else heights[level : level + 2]
        reach = half * (0.55 if 1 in levels and level < 2 else 1)
        for place, name in enumerate(names):
            left, right = (reach * (2 * (place + side) / len(names) - 1) for side in (0, 1))
            if level == 1 and len(levels) > 1:
                middle = 0.9 * reach * (2 * place / (len(names) - 1) - 1) if len(names) > 1 else 0
                left, right = middle - 0.1 * reach, middle + 0.1 * reach
            drawn[name] = [(left, low), (right, low), (right, high), (left, high)]
    return {name: drawn[name] for name in girder.parts}


@dataclass
class _Sheet:
    width: float
    height: float
    boxes: list[tuple[Any, ...]] = field(default_factory=list)
    lines: list[tuple[Any, ...]] = field(default_factory=list)
    labels: list[tuple[Any, ...]] = field(default_factory=list)

    def place(self, other: "_Sheet", x: float, y: float) -> None:
        self.boxes += [(left + x, top + y, *rest) for left, top, *rest in other.boxes]
        self.lines += [(x0 + x, y0 + y, x1 + x, y1 + y) for x0, y0, x1, y1 in other.lines]
        self.labels += [(left + x, top + y, *rest) for left, top, *rest in other.labels]

    def titled(self, title: str, **more: Any) -> Json:
        return vars(self) | {"title": title, **more}


def _strips(girder: Girder) -> Json:
    x, rows = girder.beam.boundaries.tolist(), len(girder.parts)
    sheet = _Sheet(x[-1], rows + 1.2)
    for row, part in enumerate(girder.parts):
        first = row * girder.beam.sections
        sheet.boxes += [(x[k], row, x[k + 1] - x[k], 0.9, first + k) for k in range(girder.beam.sections)]
        sheet.labels.append((0, row + 0.45, part, "right"))
    for support in girder.beam.supports.tolist():
        sheet.lines.append((support, 0, support, rows + 0.2))
        sheet.labels.append((support, rows + 0.7, f"{support:g} m", "center"))
    return sheet.titled("", row=19)


def _grid(name: str, shape: tuple[int, int], places: list[int]) -> Json:
    rows, columns = shape
    sheet = _Sheet(
        columns, rows, [(k % columns, k // columns, 1, 1, place) for k, place in enumerate(places)]
    )
    sheet.labels += [(0, row + 0.5, str(row + 1), "right") for row in range(0, rows, ceil(rows / 8))]
    sheet.labels += [(k + 0.5, rows, str(k + 1), "below") for k in range(0, columns, ceil(columns / 12))]
    return sheet.titled(f"{name}: {rows} rows by {columns} columns")


def _tiles(places: list[int]) -> _Sheet:
    across = max(_TILES_IN_ROW, ceil(len(places) ** 0.5 / 1.5))
    boxes = [(k % across + 0.05, k // across + 0.1, 0.9, 0.8, place) for k, place in enumerate(places)]
    return _Sheet(across, ceil(len(places) / across), list(boxes))


def _diagram(block: Block | str, index: Mapping[str, int]) -> _Sheet:
    """It is entered and left at half its height."""
    if isinstance(block, str):
        return _Sheet(
            1.3, 1, [(0.15, 0.12, 1, 0.76, index[block])], [(0, 0.5, 0.15, 0.5), (1.15, 0.5, 1.3, 0.5)]
        )
    count, rule = len(block.members), f"{block.at_least} of {len(block.members)} must hold"
    if count > _TILES_IN_ROW and all(isinstance(member, str) for member in block.members):
        tiles = _tiles([index[name] for name in block.leaves()])
        sheet = _Sheet(tiles.width + 0.6, tiles.height + 1.4)
        sheet.place(tiles, 0.3, 0.7)
        left, right, low, middle = 0.2, sheet.width - 0.2, sheet.height - 0.6, sheet.height / 2
        sheet.lines += [(left, y, right, y) for y in (0.6, low)] + [(x, 0.6, x, low) for x in (left, right)]
        sheet.lines += [(0, middle, left, middle), (right, middle, sheet.width, middle)]
        sheet.labels.append((sheet.width / 2, 0.3, rule, "center"))
        return sheet
    members = [_diagram(member, index) for member in block.members]
    if block.at_least == count:
        sheet, x = _Sheet(sum(each.width for each in members), max(each.height for each in members)), 0.0
        for member in members:
            sheet.place(member, x, (sheet.height - member.height) / 2)
            x += member.width
        return sheet
    y = 0.6 * (block.at_least > 1)
    sheet = _Sheet(max(each.width for each in members) + 0.4, sum(each.height for each in members) + 2 * y)
    sheet.labels += [(sheet.width / 2, 0.3, rule, "center")] * (block.at_least > 1)
    left, right, levels = 0.2, sheet.width - 0.2, []
    for member in members:
        x, level = (sheet.width - member.width) / 2, y + member.height / 2
        sheet.place(member, x, y)
        sheet.lines += [(left, level, x, level), (x + member.width, level, right, level)]
        levels.append(level)
        y += member.height
    middle = sheet.height / 2
    sheet.lines += [(x, levels[0], x, levels[-1]) for x in (left, right)]
    sheet.lines += [(0, middle, left, middle), (right, middle, sheet.width, middle)]
    return sheet


def _sheets(structure: Structure, index: Mapping[str, int]) -> Iterator[Json]:
    drawn: set[str] = set()
    if girder := structure.girder:
        drawn.update(girder.elements)
        yield _strips(girder)
    for zone in structure.zones.values():
        if zone.grid:
            drawn.update(zone.elements)
            yield _grid(zone.name, zone.grid, [index[name] for name in zone.elements])
    if isinstance(structure.system, BlockSystem) and not drawn.issuperset(structure.system.block.uses):
        drawn.update(structure.system.block.uses)
        diagram = _diagram(structure.system.block, index)
        yield diagram.titled(
            "System: all blocks in a row must hold, and one of a stack unless it says more",
            row=46,
            named=True,
        )
    for zone in structure.zones.values():
        if rest := [index[name] for name in zone.elements if name not in drawn]:
            drawn.update(zone.elements)
            yield _tiles(rest).titled(f"Zone {zone.name}", row=36 if len(rest) < 200 else 14, named=True)


def layout(structure: Structure) -> Json:
    names, girder = element_names(structure), structure.girder
    solid = girder and {
        "boundaries": girder.beam.boundaries.tolist(),
        "supports": girder.beam.supports.tolist(),
        "outlines": list(outlines(girder).values()),
    }
    return {
        "names": names,
        "solid": solid,
        "sheets": list(_sheets(structure, {name: k for k, name in enumerate(names)})),
    }


def by_class(names: Sequence[str], classes: Mapping[str, Sequence[str]], rest: str) -> Json:
    """Each element takes the colour of the last class that lists it. `rest` names those in none."""
    of = {name: number for number, members in enumerate(classes.values()) for name in members}
    colours = [[name, _CLASS_COLOURS[k % len(_CLASS_COLOURS)]] for k, name in enumerate(classes)]
    return {"classes": colours, "of": [of.get(name, -1) for name in names], "rest": rest}


def by_value(names: Sequence[str], histories: Mapping[str, Array], title: str, built: int | None) -> Json:
    """All years at once, so that the slider needs no server. Equal histories are sent once."""
    distinct: dict[bytes, int] = {}
    of = [
        distinct.setdefault(np.asarray(histories[name], "<f4").tobytes(), len(distinct))
        if name in histories
        else -1
        for name in names
    ]
    return {
        "curves": base64.b64encode(b"".join(distinct)).decode(),
        "ages": len(next(iter(histories.values()))),
        "built": built,
        "of": of,
        "title": title,
        "scale": [colour for _, colour in DAMAGE_SCALE],
        "rest": "not computed",
    }
