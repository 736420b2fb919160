"""What users stored in format 1 still opens, whole, and means the same."""

import json
from pathlib import Path

import pandas as pd
import pytest

STORED = Path(__file__).parent / "bridge"
NUMBERS = {"pf", "beta", "std_error", "value"}


def test_a_stored_folder_gives_its_stored_results(cli):
    run = cli("run", STORED, "--out", "now")
    assert run.code == 0 and "Warning" not in run.err
    for path in sorted((STORED / "results").glob("*.csv")):
        then, now = pd.read_csv(path), pd.read_csv(Path("now") / path.name)
        assert list(now.columns[: len(then.columns)]) == list(then.columns)
        both = then.merge(
            now,
            on=[name for name in then if name not in NUMBERS],
            suffixes=("_then", ""),
            validate="one_to_one",
        )
        assert len(both) == len(then) > 0
        # Other random numbers move the girder's pf within its standard error of 2 %, and the tables far less.
        column, share = ("pf", 0.12) if "pf" in then else ("value", 0.03)
        assert both[column].to_numpy() == pytest.approx(
            both[f"{column}_then"].to_numpy(), rel=share, abs=1e-7
        )
    then, now = (
        json.loads((folder / "run.json").read_text()) for folder in (STORED / "results", Path("now"))
    )
    assert then.keys() <= now.keys()
    assert now["log_evidence"] == pytest.approx(then["log_evidence"], abs=0.03)
