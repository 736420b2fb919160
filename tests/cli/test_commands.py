import csv
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import spanwise


def test_run_isar(cli):
    """The values are from independent simulation of the continuous model."""
    run = cli("run", "isar", "--out", "out")
    assert run.code == 0 and "Warning" not in run.err
    for phrase in (
        "704 elements, 40 inspection results",
        "pf is yearly",
        "Horizon, 2074",
        "without the inspections",
        "Worst elements",
    ):
        assert phrase in run.out
    system, prior = (
        pd.read_csv(f"out/{name}.csv").set_index(["criterion", "age"]) for name in ("system", "system_prior")
    )
    assert system.pf["collapse"][[25, 50, 100]].tolist() == pytest.approx(
        [1.34e-6, 4.931e-6, 5.148e-4], rel=0.1
    )
    assert system.pf["first_hinge"][[25, 50, 100]].tolist() == pytest.approx(
        [1.722e-4, 1.594e-3, 0.05595], rel=0.1
    )
    assert prior.pf["collapse"][[20, 35, 75]].tolist() == pytest.approx(
        [1.372e-6, 2.487e-6, 1.666e-4], rel=0.1
    )
    assert (system.std_error <= 0.03 * system.pf).all() and prior.pf["collapse"].is_monotonic_increasing
    elements = pd.read_csv("out/elements.csv").set_index(["element", "quantity", "age"]).value
    assert len(elements) == 704 * 3 * 101
    assert [elements["deck-106", "visible", 35], elements["deck-105", "loss", 100]] == pytest.approx(
        [0.005791, 0.2596], rel=0.03
    )
    report = Path("out/report.html").read_text(encoding="utf-8")
    assert all(
        title in report
        for title in (
            "Damage along the girder",
            "Moments and resistances",
            "Shared parameters",
            "calibrate_beta",
        )
    )


def test_tables_keep_every_digit_and_the_run_is_recorded(cli):
    assert (
        cli(
            "run",
            "illustrative",
            "-i",
            "mixed",
            "--engine",
            "smc",
            "--samples",
            "200",
            "--seed",
            "7",
            "-o",
            "out",
        ).code
        == 0
    )
    result = spanwise.load("illustrative").assess("mixed", "smc", samples=200, seed=7)
    for name in ("system", "elements", "shared"):
        written = pd.read_csv(f"out/{name}.csv", dtype=str)
        assert written.to_dict("list") == getattr(result, name).map(str).to_dict("list")
    record = json.loads(Path("out/run.json").read_text())
    assert (record["seed"], record["engine"], record["spanwise"], record["format"]) == (
        7,
        "smc",
        spanwise.__version__,
        1,
    )


def test_example_lists_and_copies_but_never_overwrites(cli):
    assert "isar" in cli("example").out
    assert cli("example", "illustrative", "mine").code == 0
    Path("mine/full.csv").rename("mine/inspections.csv")
    assert "64 inspection results" in cli("run", "mine", "-i", "mine/inspections.csv").out
    assert "inspections.csv was not read" in cli("run", "mine/model.toml").err
    Path("mine/model.toml").write_text("edited")
    again = cli("example", "illustrative", "mine")
    assert again.code == 2 and Path("mine/model.toml").read_text() == "edited"


def test_check_says_what_the_model_contains(cli):
    run = cli("check", "illustrative", "-i", "partial")
    assert run.code == 0
    for phrase in (
        "Zone 'west': 4 elements",
        "share 'quality'",
        "all of (one of (E11, E12)",
        "32 results",
        "valid",
    ):
        assert phrase in run.out


@pytest.mark.parametrize(
    ("rows", "arguments", "message"),
    [
        ("E99,6,visual,none", [], "bad.csv, line 2: unknown element 'E99'"),
        ("E11,6,visaul,none", [], "Did you mean 'visual'?"),
        ("E11,6,visual,lihgt", [], "Did you mean 'light'?"),
        ("E11,51,visual,none", [], "outside the model's horizon, 0 to 50"),
        (
            "E11,6,visual,severe\nE11,9,visual,none",
            [],
            "bad.csv, line 2 (E11, age 6, visual: severe); bad.csv, line 3",
        ),
        ("", ["--engine", "exakt"], "Did you mean 'exact'?"),
        ("", ["--samples", "0"], "samples is 0"),
        ("", ["--resolution", "nan"], "resolution is nan"),
        ("", ["-i", "missing.csv"], "missing.csv: no such file"),
    ],
)
def test_bad_input_exits_2_and_leaves_earlier_output_alone(cli, rows, arguments, message):
    Path("out").mkdir()
    Path("out/system.csv").write_text("earlier")
    Path("bad.csv").write_text(f"element,age,method,result\n{rows}\n")
    run = cli("run", "illustrative", "-i", "bad.csv", "--out", "out", *arguments)
    assert run.code == 2 and message in run.err and "Traceback" not in run.err
    assert [(path.name, path.read_text()) for path in Path("out").iterdir()] == [("system.csv", "earlier")]


def test_a_failed_write_changes_nothing(cli):
    Path("out/report.html").mkdir(parents=True)
    Path("out/system.csv").write_text("earlier")
    run = cli("run", "illustrative", "--out", "out")
    assert run.code == 2 and "cannot write to out" in run.err
    assert sorted(path.name for path in Path("out").iterdir()) == ["report.html", "system.csv"]
    assert Path("out/system.csv").read_text() == "earlier"


def test_users_text_stays_text(cli):
    Path("model.toml").write_text(
        'format = 1\nname = "<i>Name</i>"\nhorizon = 2\n'
        '[processes.p]\nmodel = "markov"\nstates = ["=1+1", "</script><b>"]\ntransition = [[0.5, 0.5], '
        "[0, 1]]\n"
        '[zones.z]\nprocess = "p"\nelements = ["a, \\"b\\""]\n'
    )
    assert cli("run", "model.toml", "--out", "out").code == 0
    with Path("out/elements.csv").open(newline="") as file:
        assert list(csv.reader(file))[1][1:4] == ['a, "b"', "0", "'=1+1"]
    report = Path("out/report.html").read_text(encoding="utf-8")
    assert "<i>Name" not in report and "</script><b>" not in report


def test_help_loads_no_engine():
    script = (
        "import sys, spanwise.cli; print(sorted({'numpy', 'pandas', 'pydantic', "
        "'nicegui'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
