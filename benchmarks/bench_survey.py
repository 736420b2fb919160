"""A wall of 10,000 cells, each with its own cover reading and potential."""

import tempfile
from pathlib import Path

import numpy as np
from measure import Row, duration, whole_process

from spanwise.files.locations import scenarios

SIDE = 100


def write_wall(folder):
    model = (scenarios()["tunnel-wall"] / "model.toml").read_text(encoding="utf-8")
    model = model.replace("rows = 8, columns = 30", f"rows = {SIDE}, columns = {SIDE}").replace(
        "horizon = 60", "horizon = 100"
    )
    (folder / "model.toml").write_text(model, encoding="utf-8")
    rng, lines = np.random.default_rng(0), ["element,age,method,result"]
    for row, column in np.ndindex(SIDE, SIDE):
        cell, potential = f"wall-{row + 1}-{column + 1}", rng.normal(-400 if rng.random() < 0.1 else -290, 40)
        lines += [f"{cell},19,cover,{rng.normal(60, 6.3):.4f}", f"{cell},19,potential,{potential:.3f}"]
    (folder / "inspections.csv").write_text("\n".join(lines), encoding="utf-8")


def rows():
    with tempfile.TemporaryDirectory() as folder:
        write_wall(Path(folder))
        seconds, peak = whole_process("run", folder)
    work = "Whole run: 10,000 cells, 100 years, distinct readings, CPTs not cached"
    yield Row(work, f"{duration(seconds)}, {peak:.0f} MB", "", "", "30 s, 1 GB", seconds < 30 and peak < 1000)
