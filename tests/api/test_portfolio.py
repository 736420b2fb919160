"""A portfolio gives each asset the numbers of assessing it alone, wherever it runs."""

import os
import tomllib

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

import spanwise
from spanwise import InputError
from spanwise.api import portfolio_jobs, portfolio_runners
from spanwise.files.dossiers import Dossier, Model
from spanwise.files.locations import SCENARIOS
from spanwise.planning.timing import Rules, next_inspection, watched_pf

ILLUSTRATIVE = (SCENARIOS / "illustrative" / "model.toml").read_text(encoding="utf-8")
DECKS = """format = 1
horizon = 60
[processes.wear]
model = "markov"
states = ["3", "2", "1"]
failure = [0, 0.001, 0.02]
transition = [[0.9, 0.1, 0], [0, 0.9, 0.1], [0, 0, 1]]
methods.rating.confusion = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
[zones.all]
process = "wear"
elements = ["deck"]
[system]
kind = "blocks"
series = ["deck"]
"""


@pytest.fixture
def template(tmp_path):
    def written(text):
        (tmp_path / "template.toml").write_text(text, encoding="utf-8")
        return tmp_path / "template.toml"

    return written


def decks(count):
    ids = np.arange(count)
    return pd.DataFrame({"id": ids, "built": 1970 + ids % 40, "year": 2010 + ids % 7, "deck": 1 + ids % 3})


@pytest.mark.parametrize(
    "text", [ILLUSTRATIVE, ILLUSTRATIVE.partition("[system]")[0]], ids=["system", "none"]
)
def test_assets_solved_together_match_each_alone(template, text, monkeypatch):
    rng, elements = np.random.default_rng(0), spanwise.load("illustrative").elements
    inventory = pd.DataFrame(
        {
            "id": np.repeat(np.arange(12), 5),
            "built": np.repeat(rng.integers(1990, 2000, 12), 5),
            "year": rng.integers(2001, 2021, 60),
            "element": rng.choice(elements, 60),
            "method": rng.choice(["visual", "repair"], 60, p=[0.85, 0.15]),
            "result": rng.choice(["none", "light", "moderate"], 60, p=[0.5, 0.4, 0.1]),
        }
    )
    alone, calls = portfolio_jobs._alone, []
    monkeypatch.setattr(portfolio_jobs, "_alone", lambda *given: calls.append(1) or alone(*given))
    table = spanwise.portfolio(inventory, template(text), now=2022).table.set_index("asset")
    assert len(calls) < 4
    assert table["risk"].is_monotonic_decreasing
    for name, own in inventory.groupby("id"):
        outcome = (
            spanwise.build(tomllib.loads(text) | {"built": int(own["built"].iloc[0])}).assess(own)._outcome
        )
        row, due = table.loc[str(name)], next_inspection(outcome, Rules(now=2022))
        assert [row.pf, row.pf_in_10_years] == pytest.approx(
            watched_pf(outcome)[[row.age, row.age + 10]], rel=1e-10
        )
        assert (row.next_year, row.rule, row.overdue) == (due.year, due.rule, due.overdue)


def test_a_bad_asset_stops_nothing(template, tmp_path):
    (tmp_path / "all.csv").write_text(
        "Bauwerk;Baujahr;Jahr;deck;consequence\n"
        "old;1900;2020;2;10\nold;1900;2021;0;10\n=cheap;1990;2020;1;0,5\n"
        "typo;1990;2020;7;1\nhealed;1990;2010;1;1\nhealed;1990;2020;3;1\nundated;0;2020;2;1\n"
        "rebuilt;1950;2001;1;1\nrebuilt;2005;2020;3;1\n;1990;2020;3;1\n"
    )
    result = spanwise.portfolio(tmp_path / "all.csv", template(DECKS), missing=0, now=2021, workers=1)
    table = result.table.set_index("asset")
    assert table["rank"].dropna().to_dict() == {"old": 1, "=cheap": 2, "rebuilt": 3}
    assert table["risk"][:3].tolist() == pytest.approx(
        [10 * (0.9 * 0.001 + 0.1 * 0.02), 0.5 * 0.02, 0.1 * 0.001]
    )
    assert "line 5: unknown result '7'" in table["error"]["typo"]
    assert "impossible evidence" in table["error"]["healed"]
    assert "built is missing" in table["error"]["undated"]
    assert "line 9" in table["warnings"]["rebuilt"]
    assert "4 assets could not be assessed" in result.warnings[0]
    result.save(tmp_path)
    assert "'=cheap" in (tmp_path / "portfolio.csv").read_text(encoding="utf-8")


def test_ratings_are_never_overlooked(template):
    with pytest.raises(InputError, match="Name it with --rating"):
        spanwise.portfolio(decks(3).rename(columns={"deck": "grade"}), template(DECKS))


def test_a_column_sets_a_parameter(template):
    text = """format = 1
horizon = 60
[processes.rust]
model = "fick-chloride"
[processes.rust.parameters]
cover = { dist = "lognormal", mean = 40, cov = 0.2 }
diffusion = 20
surface_chloride = 1.5
critical_chloride = 0.8
[zones.wall]
process = "rust"
elements = ["wall"]
"""
    inventory = pd.DataFrame({"id": ["thick", "thin"], "built": 1990, "cover [cm]": [None, 3]})
    table = spanwise.portfolio(inventory, template(text), now=2030, workers=1).table
    assert table["asset"].tolist() == ["thin", "thick"]
    for pf, cover in zip(table["pf"], ("30", "40"), strict=True):
        alone = spanwise.build(tomllib.loads(text.replace("mean = 40", f"mean = {cover}"))).assess()
        assert pf == watched_pf(alone._outcome)[40]


def test_a_folder_is_recomputed_only_where_it_changed(cli, tmp_path):
    for name, rating in (("north/a", 2), ("b", 1), ("broken", 3)):
        (folder := tmp_path / "assets" / name).mkdir(parents=True)
        (folder / "model.toml").write_text("built = 1990\n" + DECKS + "oops" * (name == "broken"))
        (folder / "inspections.csv").write_text(f"element,year,method,result\ndeck,2020,rating,{rating}\n")
    (tmp_path / "assets" / "c.toml").write_text("built = 2019\n" + DECKS)

    def run():
        done = cli("portfolio", "assets", "--now", 2020, "--workers", 1, "--out", "out")
        assert done.code == 0
        assert "broken: " in done.err
        return done.out, pd.read_csv("out/portfolio.csv")

    out, table = run()
    assert "3 computed, 0 unchanged, 1 not assessed" in out
    assert table["asset"].tolist() == ["b", "north/a", "c", "broken"]
    assert table["pf"][:3].tolist() == pytest.approx([0.02, 0.001, 0.0001])
    out, again = run()
    assert "0 computed, 3 unchanged" in out
    pd.testing.assert_frame_equal(again, table)
    (tmp_path / "assets" / "c.csv").write_text("element,age,method,result\ndeck,1,rating,3\n")
    out, table = run()
    assert "1 computed, 2 unchanged" in out
    assert table["pf"][2] == 0
    assert cli("portfolio", "assets/broken").code == 2


def test_an_interrupted_run_resumes(template, tmp_path):
    def interrupt(stage, done, total):
        if done:
            raise KeyboardInterrupt

    arguments = {"assets": decks(300), "template": template(DECKS), "now": 2018, "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        spanwise.portfolio(**arguments, cache=tmp_path, progress=interrupt)
    resumed = spanwise.portfolio(**arguments, cache=tmp_path)
    assert resumed.computed == 50
    pd.testing.assert_frame_equal(resumed.table, spanwise.portfolio(**arguments).table, rtol=1e-12)


class Fatal:
    """Ends the process that receives it, as the system does with one that takes too much memory."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_process_that_dies_costs_one_asset():
    model = Model(DECKS, "decks.toml")
    job = portfolio_jobs.Job(
        [Dossier("a", model), Dossier("b", model, built=Fatal())], 2020, portfolio_jobs.code_digest()
    )
    found = {job.dossiers[0].name: verdicts[0] for job, verdicts in portfolio_runners._in_processes([job], 2)}
    assert found["a"]["pf"] == 0
    assert "its process died" in found["b"]["error"]


def test_processes_and_a_cluster_that_loses_a_worker_agree(template, monkeypatch):
    monkeypatch.setattr(portfolio_jobs, "_MOST_IN_A_JOB", 20)
    arguments = {"assets": decks(600), "template": template(DECKS), "now": 2020}
    local = spanwise.portfolio(**arguments, workers=2).table
    pd.testing.assert_frame_equal(local, spanwise.portfolio(**arguments, workers=1).table, check_exact=True)
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        unfinished = []

        def stop_a_worker(stage, done, total):
            if done and not unfinished:
                unfinished.append(
                    sum(task.state != "memory" for task in list(cluster.scheduler.tasks.values()))
                )
                cluster.sync(cluster.workers[0].close)

        remote = spanwise.portfolio(**arguments, scheduler=cluster.scheduler_address, progress=stop_a_worker)
        assert unfinished[0] > 0
        assert len(cluster.scheduler.workers) == 1
        address = cluster.scheduler_address
    pd.testing.assert_frame_equal(remote.table, local, check_exact=True)
    monkeypatch.setattr(portfolio_runners, "_PATIENCE", 0.2)
    with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
        spanwise.portfolio(**arguments, scheduler=address)
