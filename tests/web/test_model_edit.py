import re
import tomllib
from copy import deepcopy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spanwise.files.locations import scenarios
from spanwise.files.model_edit import rewritten

TEXTS = [(path / "model.toml").read_text(encoding="utf-8") for path in scenarios().values()]
ISAR = (scenarios()["isar"] / "model.toml").read_text(encoding="utf-8")
ODD = '''\
title = """two
[lines] # not a comment"""   # first
"a.b".c = 1 # second

[zones."west side".shared]
  q = { dist = "normal" }

[other]
x = 1
[zones."west side".grid]
rows = 2
[[list]]
y = 1
[[list]]
y = 2'''

KEYS = st.sampled_from(["new", "parameters", "methods", "tendons", "shared", 'odd "key".ü'])
VALUES = st.recursive(
    st.integers(-9, 9) | st.floats(allow_nan=False) | st.booleans() | st.text('a"\\\n# ü\x1b', max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=2),
    max_leaves=4,
)


def tables_in(data):
    yield data
    for value in data.values():
        if isinstance(value, dict):
            yield from tables_in(value)


def doubled(value):
    if isinstance(value, dict):
        return {key: doubled(item) for key, item in value.items()}
    if isinstance(value, list):
        return [doubled(item) for item in value]
    return value * 2 + 1 if type(value) in (int, float) else value


@settings(max_examples=150)
@given(st.sampled_from([*TEXTS, ODD]), st.data())
def test_any_changes_are_read_back(text, draws):
    data = tomllib.loads(text)
    for _ in range(draws.draw(st.integers(1, 4))):
        table = draws.draw(st.sampled_from(list(tables_in(data))))
        key = draws.draw(st.sampled_from(list(table)) | KEYS if table else KEYS)
        if draws.draw(st.booleans()):
            table[key] = deepcopy(draws.draw(VALUES))
        else:
            table.pop(key, None)
    changed = rewritten(text, data)
    assert tomllib.loads(changed) == data
    assert all(line in changed for line in text.splitlines() if line.startswith("#"))


@pytest.mark.parametrize("text", TEXTS, ids=list(scenarios()))
def test_changing_every_number_keeps_every_comment_on_its_line(text):
    changed = rewritten(text, doubled(tomllib.loads(text)))
    assert tomllib.loads(changed) == doubled(tomllib.loads(text))
    assert [re.findall("#.*", line) for line in changed.splitlines()] == [
        re.findall("#.*", line) for line in text.splitlines()
    ]


def test_one_value_changes_nothing_else():
    data = tomllib.loads(ISAR)
    data["processes"]["corrosion"]["parameters"]["cover"]["mean"] = 55
    data["system"]["tendons"]["webs"]["parabolas"][0][1][1] = 0.3
    assert rewritten(ISAR, data) == ISAR.replace("mean = 40,", "mean = 55,").replace(
        "[23, 0.25]", "[23, 0.3]"
    )


def test_a_new_zone_gets_a_table_beside_the_others():
    data = tomllib.loads(ISAR)
    data["zones"]["joint"] = {"process": "corrosion", "elements": ["deck-1..3"]}
    added = '[zones.joint]\nprocess = "corrosion"\nelements = ["deck-1..3"]\n\n'
    assert rewritten(ISAR, data) == ISAR.replace("# Lengths in m", added + "# Lengths in m")
