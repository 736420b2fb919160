import numpy as np
import pytest
from examples import curve, lognormal, single

import spanwise
from spanwise.dbn import cache


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SPANWISE_CACHE", str(tmp_path))
    return cache.folder()


def failing(model="wire-break", mean=40):
    cache._recent.clear()
    return curve(
        spanwise.build(single(model, {"time_to_break": lognormal(mean, 0.3)})).assess(), "a", "failed"
    )


def test_a_second_run_reads_the_tables(folder, monkeypatch):
    first = failing()
    monkeypatch.setattr(
        "spanwise.dbn.montecarlo.lines.Lines.masses", lambda *_: pytest.fail("simulated again")
    )
    assert failing().tolist() == first.tolist()


@pytest.mark.parametrize(
    "damage",
    [
        lambda data, _: data[:100],
        lambda data, _: b"",
        lambda data, _: data[:-200] + b"\1" + data[-199:],
        lambda _, other: other,
    ],
)
def test_a_damaged_table_is_rebuilt(folder, damage):
    first = failing()
    stored = {path: path.read_bytes() for path in sorted(folder.iterdir())}
    for (path, data), other in zip(
        stored.items(), np.roll(np.array(list(stored.values()), dtype=object), 1), strict=True
    ):
        path.write_bytes(damage(data, other))
    assert failing().tolist() == first.tolist()
    assert all(cache._read(path) for path in stored)


def test_changed_parameters_or_behaviour_never_get_old_tables(folder):
    factor = [1.0]
    model = spanwise.ContinuousModel(
        parameters=(spanwise.Parameter("time_to_break"),),
        variables={"life": lambda time_to_break: factor[0] * time_to_break},
        events={"failed": "life"},
    )
    before = failing(model)
    factor[0] = 0.5
    assert failing(model)[10:26] == pytest.approx(before[20::2], rel=1e-3)
    assert failing(model, mean=80)[20:] == pytest.approx(before[20:], rel=1e-3)


def test_an_unwritable_cache_only_costs_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SPANWISE_CACHE", str(tmp_path / "file"))
    assert failing()[40] == pytest.approx(0.5583, abs=1e-3)
