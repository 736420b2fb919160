"""Ways to name elements: `deck-7`, `deck-7..12`, `deck`, `deck@210..230`."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import islice

import numpy as np

from spanwise.models.errors import InputError, unknown
from spanwise.structure.girder import Girder

MOST_ELEMENTS = 200_000
_LONGEST = 500

_RANGE = re.compile(
    r"(?P<stem>.*?)(?P<first>[0-9]{1,9})\s*\.\.\s*(?:(?P=stem))?(?P<last>[0-9]{1,9})", re.IGNORECASE
)
_NUMBER = r"[0-9]+(?:[.,][0-9]+)?"
_STRETCH = re.compile(rf"(?P<part>.+?)\s*@\s*(?P<start>{_NUMBER})\s*\.\.\s*(?P<end>{_NUMBER})\s*m?")


def expand(text: str) -> list[str]:
    """The names in a range such as `panel-1..20`, or the one name."""
    if not (match := _RANGE.fullmatch(text.strip())):
        return [text.strip()]
    first, last = int(match["first"]), int(match["last"])
    if not 0 <= last - first < MOST_ELEMENTS:
        raise InputError(
            f"the range '{text}' must run upwards, over at most {MOST_ELEMENTS:,} elements. Correct it."
        )
    width = len(match["first"]) if match["first"].startswith("0") else 1
    return [f"{match['stem']}{number:0{width}}" for number in range(first, last + 1)]


def parts_of(names: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """`wall-3-7` belongs to the parts `wall-3` and `wall`."""
    parts: dict[str, list[str]] = {}
    for name in names:
        stem, _, number = name.rpartition("-")
        while stem and number.isdigit():
            parts.setdefault(stem, []).append(name)
            stem, _, number = stem.rpartition("-")
    return {stem: tuple(members) for stem, members in parts.items()}


def _plain(name: str) -> str:
    """Word processors turn a hyphen into a dash."""
    return re.sub(r"\s*[-\u2010-\u2014−]\s*", "-", unicodedata.normalize("NFKC", name).casefold())


class Selector:
    """Letter case, padding and the kind of dash do not matter, unless two names differ in nothing else."""

    def __init__(
        self, elements: Iterable[str], parts: Mapping[str, tuple[str, ...]], girder: Girder | None
    ) -> None:
        self._parts, self._girder = parts, girder
        self._known = {**parts, **{name: (name,) for name in elements}}

    @cached_property
    def _folded(self) -> dict[str, str | None]:
        folded: dict[str, str | None] = {}
        for name in self._known:
            plain = _plain(name)
            folded[plain] = None if plain in folded else name
        return folded

    def _find(self, name: str) -> str | None:
        return name if name in self._known else self._folded.get(_plain(name))

    def _named(self, name: str) -> tuple[str, ...]:
        if found := self._find(name):
            return self._known[found]
        stem, _, number = name.rpartition("-")
        if number.isdigit() and (part := self._find(stem)) in self._parts:
            members = self._known[part or ""]
            raise InputError(f"unknown element '{name}'. That part runs from {members[0]} to {members[-1]}.")
        raise InputError(unknown("element", name, islice(self._known, 1000)))

    def _stretch(self, text: str) -> tuple[str, ...]:
        if self._girder is None:
            raise InputError(f"'{text}' gives metres, but the model has no girder. Name the elements.")
        if not (match := _STRETCH.fullmatch(text)):
            raise InputError(f"cannot read '{text}'. Write a stretch in metres as part@210..230.")
        part, x = self._find(match["part"]), self._girder.beam.boundaries
        if part not in self._girder.parts:
            raise InputError(unknown("part", match["part"], self._girder.parts))
        start, end = (float(match[key].replace(",", ".")) for key in ("start", "end"))
        if not start < end <= x[-1] + 1e-6:
            raise InputError(f"'{text}' must run upwards within the girder, 0 to {x[-1]:g} m. Correct it.")
        inside = np.flatnonzero((x[:-1] >= start - 1e-6) & (x[1:] <= end + 1e-6))
        if not len(inside):
            raise InputError(
                f"no whole element lies within '{text}'; they are up to {np.diff(x).max():g} m long. "
                f"Widen it."
            )
        return tuple(f"{part}-{section + 1}" for section in inside)

    def __call__(self, text: str) -> tuple[str, ...]:
        text = text.strip()
        if len(text) > _LONGEST:
            raise InputError(f"'{text[:40]}...' is too long to name an element. Correct it.")
        if found := self._find(text):
            return self._known[found]
        if "@" in text:
            return self._stretch(text)
        return tuple(name for each in expand(text) for name in self._named(each))
