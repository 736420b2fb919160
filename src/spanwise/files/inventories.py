"""Tables with rows for many assets, among them the files of FHWA's National Bridge Inventory."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from spanwise.files import cells
from spanwise.files.columns import Columns, Names, Problems, name_and_unit, usual_names
from spanwise.files.numerals import is_number, number
from spanwise.files.tables import Table
from spanwise.files.words import NOT_MEASURED, fold
from spanwise.fitting.ratings import Ratings
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError, listing, unknown

MOST_STATES = 50
FIRST_YEAR, LAST_YEAR = 1500, 2200

_ID = ("id", "asset", "bridge", "bridge_id", "bridgeid", "asset_id", "structure", "bauwerk", "bauwerksnummer")
_NBI_ID, _NBI_DATE = "structure_number_008", "date_of_inspect_090"
_NAMES = usual_names("built", "age", "year", "date") | {
    "id": (_NBI_ID, *_ID, "bruecke", "name"),
    "rating": ("rating", "condition", "zustandsnote", "deck_cond_058"),
    "nbi_state": ("state_code_001",),
    "nbi_rebuilt": ("year_reconstructed_106",),
}
_NAMES["year"] += ("data_year", _NBI_DATE)


@dataclass(frozen=True)
class Layout:
    """The columns that the user named, and the values that stand for no rating."""

    id: str | None = None
    year: str | None = None
    rating: str | None = None
    built: str | None = None
    missing: tuple[str, ...] = ()

    def columns(self, tables: Iterable[Table], more: Names, notes: list[str]) -> Iterator["Inventory"]:
        named = {key: name for key in ("id", "year", "rating", "built") if (name := getattr(self, key))}
        names = {
            **_NAMES,
            **more,
            **{key: (fold(name), fold(name_and_unit(name)[0])) for key, name in named.items()},
        }
        for table in tables:
            notes += table.notes
            sheets = [Columns(sheet, names) for sheet in table.sheets]
            found = [columns for columns in sheets if "id" in columns] or [Columns(table, names)]
            for columns in found:
                for key, name in named.items():
                    if key not in columns:
                        raise InputError(
                            f"{columns.table.name}: {unknown('column', name, columns.table.header)}"
                        )
                columns.require([["id"]], "Name the column that tells the assets apart with --id.")
                yield Inventory(columns, self)
            notes += [
                f"{each.table.name} was not read: it has no column of ids."
                for each in sheets
                if each not in found
            ]


@lru_cache(maxsize=4096)
def _year(column: str, text: str) -> int:
    if column != _NBI_DATE:
        year = cells.years_since(
            0,
            "year" if len(text.split(".")[0].replace(",", "").replace(" ", "")) <= 4 else "date",
            text,
            False,
        )
    elif text.isascii() and text.isdigit() and 100 <= int(text) < 1300:  # MMYY, often without its first zero
        year = date.today().year - (date.today().year - int(text)) % 100
    else:
        raise InputError(f"the date of inspection '{text}' is not a month and a year. Write it as MMYY.")
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise InputError(f"the year '{text}' is outside {FIRST_YEAR} to {LAST_YEAR}. Write it in full.")
    return year


@lru_cache(maxsize=4096)
def plain_rating(text: str) -> str:
    """7, 07 and 7.0 are one rating."""
    return f"{number(text, 'rating', ',' in text):g}" if is_number(text) else text


class Inventory:
    """The cells of one sheet that say which asset a row is about, and when."""

    def __init__(self, columns: Columns, layout: Layout) -> None:
        self.columns, self.layout = columns, layout
        names = {meaning: fold(columns.table.header[index]) for meaning, index in columns.index.items()}
        self.is_nbi = _NBI_ID in map(fold, columns.table.header)
        self._by_state = names["id"] == _NBI_ID and "nbi_state" in columns
        self._year_column = _NBI_DATE if names.get("year") == _NBI_DATE else ""
        self._missing = {fold(plain_rating(text)) for text in layout.missing} | NOT_MEASURED
        self._missing |= {"n"} if self.is_nbi else set()

    def id(self, cell: Mapping[str, str]) -> str:
        if not cell["id"]:
            raise InputError("the id is empty. Fill it in, or remove the row.")
        # Structure numbers are unique within a state only.
        return f"{cell['nbi_state']}-{cell['id']}" if self._by_state else cell["id"]

    def year(self, cell: Mapping[str, str]) -> int | None:
        text = cell.get("year") or cell.get("date")
        return _year(self._year_column, text) if text else None

    def built(self, cell: Mapping[str, str]) -> int | None:
        """A reconstruction counts as building anew. 0 stands for unknown."""
        texts = cell.get("built", ""), cell.get("nbi_rebuilt", "") * (self.layout.built is None)
        return max(
            (_year("", text) for text in texts if text.strip("0.") and not self.is_missing(text)),
            default=None,
        )

    def is_missing(self, text: str) -> bool:
        return fold(plain_rating(text)) in self._missing


def _best_first(labels: list[str], ratings: Ratings) -> list[int]:
    """Ratings mostly get worse with time, and that tells which end of the scale is the good one."""
    moved = ratings.follows & (np.diff(ratings.state, prepend=0) != 0)
    before, after = ratings.state[np.flatnonzero(moved) - 1], ratings.state[moved]
    if all(map(is_number, labels)) or all(len(label) == 1 for label in labels):
        place = np.array([float(label) if is_number(label) else ord(label.upper()) for label in labels])
        aged = ratings.where(ratings.age >= 0)
        drift = np.sign(place[after] - place[before]).sum()
        if not drift and len(aged.age):
            drift = place[aged.state] @ (aged.age - aged.age.mean())
        if drift:
            return list(np.argsort(place * drift))
    elif len({*before, *after}) == len(labels):
        steps = np.zeros((len(before), len(labels)))
        steps[np.arange(len(before)), after], steps[np.arange(len(before)), before] = 1, -1
        return list(np.argsort(np.linalg.lstsq(steps, np.ones(len(before)))[0]))
    raise InputError(
        f"cannot tell the order of the ratings {listing(labels)}. List them, best first, with --states."
    )


def read_ratings(
    tables: Iterable[Table], layout: Layout, states: Sequence[str], notes: list[str]
) -> tuple[Ratings, tuple[str, ...]]:
    """The ratings, and the names of their states, best first."""
    labels = {fold(plain_rating(state)): plain_rating(state) for state in states}
    codes, ids = {word: code for code, word in enumerate(labels)}, dict[str, int]()
    found, places, missing, problems = list[tuple[int, ...]](), list[str](), Counter[str](), Problems()
    sheets = list(layout.columns(tables, {}, notes))
    for sheet in sheets:

        def read(place: str, cell: dict[str, str], sheet: Inventory = sheet) -> None:
            if sheet.is_missing(cell["rating"]):
                missing[cell["rating"]] += 1
                return
            if (year := sheet.year(cell)) is None:
                raise InputError("the year is empty. Fill it in, or remove the row.")
            if (word := fold(label := plain_rating(cell["rating"]))) not in codes:
                if states:
                    raise InputError(f"{unknown('rating', label, labels.values())} Or give it as --missing.")
                codes[word], labels[word] = len(codes), label
            age = year - (sheet.built(cell) or year + 1)
            found.append((ids.setdefault(sheet.id(cell), len(ids)), year, codes[word], max(age, -1)))
            places.append(place)

        sheet.columns.require([["year", "date"], ["rating"]], "Name them with --year and --rating.")
        sheet.columns.read(read, problems)
    problems.refuse()
    names = list(labels.values())
    if not 2 <= len(names) <= MOST_STATES or not found:
        raise InputError(
            f"the ratings take {len(names)} values ({listing(names) or 'none'}), but a process needs 2 to "
            f"{MOST_STATES}. Check the column, or group its values into grades."
        )
    if missing:
        counts = listing(f"{count:,} of '{text}'" for text, count in missing.items())
        notes.append(f"rows without a rating were left out: {counts}.")
    ratings = _one_per_year(np.array(found), places, notes)
    if states:
        return ratings, tuple(names)
    if (words := [name for name in names if not is_number(name)]) and len(words) < len(names):
        raise InputError(
            f"the ratings are numbers, except {listing(words)}. Give those as --missing, "
            f"or list all ratings, best first, with --states."
        )
    if sheets[0].is_nbi and all(name.isdigit() and len(name) == 1 for name in names):
        scale = tuple(map(str, range(9, int(min(names)) - 1, -1)))
    else:
        scale = tuple(names[k] for k in _best_first(names, ratings))
    return ratings._replace(state=np.array([scale.index(name) for name in names])[ratings.state]), scale


def _one_per_year(rows: Array, places: list[str], notes: list[str]) -> Ratings:
    order = np.lexsort((rows[:, 1], rows[:, 0]))
    ratings = Ratings(*rows[order].T)
    again = ratings.follows & (np.diff(ratings.year, prepend=0) == 0)
    if again.any():
        notes.append(
            f"{again.sum():,} ratings repeat an asset and year, and only the last of each counts: "
            f"{listing((places[k] for k in order[again]), 3)}."
        )
    return ratings.where(~np.roll(again, -1))


def texts_of(values: object) -> tuple[str, ...]:
    """An option given as one value, as several, or as text with commas."""
    if isinstance(values, str):
        values = values.split(",")
    every = values if isinstance(values, Iterable) else [] if values is None else [values]
    return tuple(str(value).strip() for value in every)
