"""The Isar bridge: collapse loads, whole runs, and a further inspection."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import Row, best_of, duration, faster, whole_process

import spanwise
from spanwise.files.locations import scenarios

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from highs_reference import collapse_load

HIGHS_STATES = 400


def collapse(asset):
    """States are drawn from the prior, at ages from 0 to 100."""
    girder, rng = asset._structure.system.girder, np.random.default_rng(0)
    histories, zones = asset.network().sample(20, rng), asset.network().zones
    losses = np.hstack(
        [
            np.vstack(
                [
                    zone.element.quantities["loss"].values[histories[name].at("loss", age)]
                    for name, zone in zones.items()
                ]
            )
            for age in range(5, 101, 5)
        ]
    ).T.copy()
    resistances, beam = girder.resistances(losses), girder.beam
    peer, expected = best_of(
        lambda: [
            collapse_load(beam.supports, beam.boundaries, girder.dead_load, *each) for each in resistances
        ],
        1,
    )
    ours, found = best_of(lambda: girder.limit_loads("collapse", losses), 10)
    np.testing.assert_allclose(found, expected, rtol=1e-8)
    assert len(losses) == HIGHS_STATES
    return faster(
        "Collapse load of a damaged Isar state, all patterns, ages mixed",
        ours / HIGHS_STATES,
        "HiGHS",
        peer / HIGHS_STATES,
        500,
    ), peer


def write_many_results(path):
    """Every deck element, every six years, by both methods. The last 36 corrode."""
    lines = ["element,age,method,result"]
    for age in range(6, 49, 6):
        for method, since in (("visual", 36), ("half_cell", 24)):
            lines += [
                f"deck-1..140,{age},{method},no",
                f"deck-141..176,{age},{method},{'yes' if age >= since else 'no'}",
            ]
    path.write_text("\n".join(lines), encoding="utf-8")


def whole_runs(highs_seconds):
    model = scenarios()["isar"] / "model.toml"
    seconds, peak = min(whole_process("run", "isar") for _ in range(2))
    peer = f"{HIGHS_STATES} HiGHS states: {duration(highs_seconds)}"
    yield Row(
        "Whole `spanwise run isar`, CPTs not cached",
        f"{duration(seconds)}, {peak:.0f} MB",
        peer,
        f"{highs_seconds / seconds:.2f} times as fast",
        "faster, 500 MB",
        seconds < highs_seconds and peak < 500,
    )
    with tempfile.TemporaryDirectory() as name:
        write_many_results(Path(name) / "many.csv")
        many, _ = whole_process("run", model, "-i", Path(name) / "many.csv")
        yield Row(
            "The same with 2,816 results",
            duration(many),
            f"itself with 40: {duration(seconds)}",
            f"{many / seconds:.2f} times the time",
            "at most 2",
            many <= 2 * seconds,
        )
        finer = model.read_text(encoding="utf-8").replace("section_length = 2 ", "section_length = 0.2 ")
        (Path(name) / "model.toml").write_text(finer, encoding="utf-8")
        slow, large = whole_process("run", name, "-i", model.with_name("inspections.csv"))
    ratios = slow / seconds, large / peak
    result = "{:.1f} times the time, {:.1f} the memory".format(*ratios)
    yield Row(
        "The same with ten times the elements",
        f"{duration(slow)}, {large:.0f} MB",
        "itself",
        result,
        "at most 12",
        max(ratios) <= 12,
    )


def limit(work, seconds, allowed):
    return Row(work, duration(seconds), "", "", f"{allowed:g} s", seconds < allowed)


def rows():
    asset = spanwise.load("isar")
    row, highs_seconds = collapse(asset)
    yield row
    yield from whole_runs(highs_seconds)
    stored, elements = asset.observations, iter(range(1, 100))
    _ = asset.assess().elements

    def one_more():
        return asset.assess(
            [stored, {"element": f"deck-{next(elements)}", "age": 45, "method": "visual", "result": "yes"}]
        ).elements

    yield limit("One more inspection on a loaded Isar asset, element results", best_of(one_more)[0], 0.2)
    yield limit(
        "Whole `spanwise run illustrative`",
        min(whole_process("run", "illustrative", "-i", "full")[0] for _ in range(3)),
        2,
    )
    yield limit("`spanwise --help`", min(whole_process("--help")[0] for _ in range(3)), 0.4)
