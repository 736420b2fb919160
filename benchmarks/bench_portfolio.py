"""A portfolio of 4,000 made-up decks, each rated for 17 years, and one ten times as large."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Row, duration, whole_process

import spanwise


def inventory(bridges):
    rng, rows = np.random.default_rng(0), []
    built, rating = rng.integers(1880, 2000, bridges), rng.integers(5, 10, bridges)
    for year in range(2000, 2017):
        rows.append(pd.DataFrame({"id": np.arange(bridges), "built": built, "year": year, "rating": rating}))
        repaired = (rating < 6) & (rng.random(bridges) < 0.05)
        rating = np.where(repaired, 9, np.maximum(rating - (rng.random(bridges) < 0.08), 1))
    return pd.concat(rows)


def rows():
    times = []
    with tempfile.TemporaryDirectory() as name:
        model, table = Path(name, "decks.toml"), Path(name, "decks.csv")
        spanwise.fit("ratings", inventory(4000)).save(model)
        for bridges in (4000, 40_000):
            inventory(bridges).to_csv(table, index=False)
            times.append(whole_process("portfolio", table, "--template", model, "--now", 2017))
    (small, small_memory), (large, large_memory) = times
    yield Row("Portfolio of 4,000 bridges", duration(small), "", f"{small_memory:.0f} MB", "30 s", small < 30)
    yield Row(
        "Portfolio of 40,000 bridges",
        duration(large),
        f"4,000 bridges: {duration(small)}",
        f"{large / small:.1f} times as long, {large_memory:.0f} MB",
        "12 times",
        large <= 12 * small,
    )
