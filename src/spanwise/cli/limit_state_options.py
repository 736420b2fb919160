"""Options that `reliability` and `design` share."""

from math import floor, isfinite
from typing import Annotated

import typer

from spanwise.models.errors import InputError

_MOST_VALUES = 1000

Target = Annotated[
    str | None,
    typer.Option(
        metavar="BETA",
        help="A number; an exposure class (XC4, XD3, XD3:inaccessible, XC4:T2968); or a reliability class "
        "with its period in years (RC2:1, RC2:50).",
    ),
]
Zone = Annotated[str | None, typer.Option(metavar="NAME", help="Only this zone.")]
Event = Annotated[str | None, typer.Option(metavar="NAME", help="Only this event, such as initiated.")]


def number_list(text: str, option: str) -> list[float]:
    """`50,100`, `10..20`, or with a step `30..60:5`."""
    values: list[float] = []
    for part in text.split(","):
        span, _, step = part.partition(":")
        first, _, last = span.partition("..")
        try:
            start, end, stride = float(first), float(last or first), float(step or 1)
            count = floor((end - start) / stride + 1e-9) + 1
        except (ValueError, ArithmeticError):
            count = 0
        if not 0 < count <= _MOST_VALUES - len(values) or not isfinite(stride) or (step and not last):
            raise InputError(
                f"{option}: cannot use '{part}'. Write up to {_MOST_VALUES} numbers, "
                f"like 50,100 or 10..100:10."
            )
        values += [float(f"{start + index * stride:.12g}") for index in range(count)]
    return values
