"""Properties of the readers, the element selectors and the formula parser."""

import contextlib
import csv
import io
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spanwise
from spanwise import InputError
from spanwise.assessment.summary import runs_of
from spanwise.files.columns import Columns
from spanwise.files.dates import year_of
from spanwise.files.numerals import number
from spanwise.files.observation_table import read_observations
from spanwise.files.selectors import Selector, expand, parts_of
from spanwise.files.tables import parse_table
from spanwise.models.formulas import named, parse_formula

GIRDER = spanwise.load("isar")._structure
WALL = spanwise.build(
    {
        "horizon": 50,
        "built": 1980,
        "processes": {
            "rust": {
                "model": "fick-chloride",
                "parameters": {"cover": 40, "diffusion": 20, "surface_chloride": 2, "critical_chloride": 0.8},
                "methods": {"profile": {"measures": "chloride", "error_sd": 0.1}},
            }
        },
        "zones": {"wall": {"process": "rust", "grid": {"rows": 2, "columns": 2}}},
    }
)._structure
SELECT = Selector(GIRDER.elements, GIRDER.parts, GIRDER.system.girder)
many = settings(max_examples=80)


@many
@given(
    rows=st.lists(
        st.tuples(st.integers(1, 2), st.integers(0, 50), st.integers(0, 9999), st.text(max_size=8)),
        min_size=1,
        max_size=6,
    ),
    delimiter=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    ending=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    title=st.sampled_from([[], ["Wall, north; 2020"], ["Tested by", "us"]]),
    order=st.permutations(range(6)),
)
def test_any_dialect_gives_the_same_observations(rows, delimiter, mark, ending, encoding, title, order):
    lines = [["Element", "age", "method", "result", "depth", "remark"]]
    for cell, age, value, remark in rows:
        remark = "".join(each for each in remark if each.isprintable() or each == "\n")
        lines.append([f"wall-1-{cell}", age, "profile", str(value / 100).replace(".", mark), "5-10", remark])
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(
        [title, *([line[k] for k in order] for line in lines)]
    )
    found = read_observations([parse_table(text.getvalue().encode(encoding), "a")], WALL).of("wall")
    assert found[["element", "age", "value"]].tolist() == [(row[0] - 1, row[1], row[2] / 100) for row in rows]


PIECES = [
    *",;\t\n\"'.-:<[]() ",
    "wall",
    "wall-1-1",
    "profile",
    "1",
    "20",
    "1e999",
    "..",
    "mm",
    "age",
    "date",
    "method",
    "ü",
    "\0",
]


@many
@given(
    st.sampled_from(
        [
            "",
            "element,age,method,result,depth\n",
            "element;date;method;result\nwall;",
            "method: profile\nage: 3\n",
        ]
    ),
    st.lists(st.sampled_from(PIECES), max_size=25).map("".join).map(str.encode) | st.binary(max_size=40),
)
def test_no_content_crashes_the_reader_or_loses_a_row(start, rest):
    try:
        table = parse_table(start.encode() + rest, "a")
        observations = read_observations([table], WALL)
    except InputError as error:
        assert str(error).startswith("a")
    else:
        columns = Columns(table, {"element": ["element"], "method": ["method"]})
        if "element" in columns:
            assert {record.place for record in observations.records} == {row[0] for row in columns.table.rows}


@many
@given(st.integers(-(10**9), 10**9), st.sampled_from([",.", ".,", " ,", "'."]), st.booleans())
def test_a_number_is_read_rightly_or_refused(hundredths, marks, decimal_comma):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert number(text, "value", decimal_comma) == hundredths / 100


@many
@given(
    st.dates().map(lambda day: day.replace(year=1972 + day.year % 13 * 4)),
    st.sampled_from(
        [
            "%Y-%m-%d",
            "%d.%m.%Y",
            "%m/%d/%Y",
            "%d/%m/%y",
            "%y-%m-%d",
            "%d.%m.%y",
            "%d %B %Y",
            "%d-%b-%y",
            "%Y%m%d",
        ]
    ),
)
def test_a_date_gives_its_year_or_is_called_ambiguous(day, spelling):
    try:
        assert year_of(day.strftime(spelling), 1970, 2060) == day.year
    except InputError as error:
        assert spelling in ("%d/%m/%y", "%y-%m-%d")
        assert str(day.year) in str(error).partition("could be")[2]


@given(st.sets(st.integers(1, 176), min_size=1))
def test_runs_of_names_select_those_names(numbers):
    names = [f"deck-{k}" for k in sorted(numbers)]
    assert [name for run in runs_of(names) for name in SELECT(f" {run.upper()} ")] == names
    assert [name for run in runs_of(names) for name in expand(run)] == list(parts_of(names)["deck"])


@given(st.integers(0, 3520), st.integers(0, 3520))
def test_a_stretch_holds_the_elements_within_it(start, end):
    inside = tuple(f"bottom-{k + 1}" for k in range(176) if start <= 20 * k and 20 * (k + 1) <= end)
    with contextlib.nullcontext() if inside else pytest.raises(InputError):
        assert SELECT(f"bottom@{start / 10}..{end / 10}") == inside


@many
@given(
    st.lists(st.sampled_from(["deck", "web-left", "-", "@", "..", "7", "0", "999999999", ".", " ", "²"])).map(
        "".join
    )
    | st.text()
)
def test_a_selector_gives_known_elements_or_an_input_error(text):
    with contextlib.suppress(InputError):
        found = SELECT(text)
        assert 0 < len(found) == len(set(found) & set(GIRDER.elements))


def combined(parts):
    """Formulas as (text, value at x = 2, y = 3), with the values from Python's own arithmetic."""
    both = st.tuples(parts, parts)
    return st.one_of(
        both.map(lambda p: (f"{p[0][0]} + {p[1][0]}", p[0][1] + p[1][1])),
        both.map(lambda p: (f"{p[0][0]} - ({p[1][0]})", p[0][1] - p[1][1])),
        both.map(lambda p: (f"({p[0][0]}) * -({p[1][0]})", p[0][1] * -p[1][1])),
        both.map(lambda p: (f"({p[0][0]}) / (1 + ({p[1][0]})^2)", p[0][1] / (1 + p[1][1] ** 2))),
        both.map(lambda p: (f"min({p[0][0]}, {p[1][0]})", min(p[0][1], p[1][1]))),
        parts.map(lambda p: (f"erf({p[0]})", math.erf(p[1]))),
    )


KNOWN = {name: named(name) for name in "xy"}


@many
@given(
    st.recursive(st.sampled_from([("x", 2), ("y", 3), ("0.5", 0.5), ("-x^2", -4)]), combined, max_leaves=8)
)
def test_a_formula_has_its_arithmetic_value(formula):
    assert parse_formula(formula[0], KNOWN).evaluate({"x": 2.0, "y": 3.0}) == pytest.approx(
        formula[1], abs=1e-9
    )


TOKENS = [*"xy()[]{}+-*/^.,:='\" 19", "sqrt", "min", "lambda", "if", "__class__", "open", "1j", "1e999", "\0"]


@many
@given(st.lists(st.sampled_from(TOKENS), max_size=12).map("".join) | st.text(max_size=20))
def test_any_text_is_a_formula_of_known_names_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert parse_formula(text, KNOWN).names <= {"x", "y"}
        assert not set(text) & set("[]{}:='\"")


@given(st.integers(101, 3000), st.sampled_from([("-", ""), ("sqrt(", ")"), ("x^", "")]))
def test_deep_formulas_are_refused(depth, around):
    with pytest.raises(InputError):
        parse_formula(around[0] * depth + "x" + around[1] * depth, KNOWN)
