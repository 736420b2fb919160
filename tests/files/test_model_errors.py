"""Bad model files: the message has the file, the line, the key and a remedy."""

import re

import pytest

import spanwise
from spanwise.files.locations import scenarios

CASES = {
    "illustrative": [
        ("horizon = 50", "horizont = 50", "horizont: unknown key 'horizont'. Did you mean 'horizon'?"),
        ("format = 1", "format = 2", "format: is 2, but this Spanwise reads up to format 1. Install a newer"),
        ("horizon = 50", 'horizon = "50"', "horizon: should be a whole number, but is '50'"),
        ('model = "markov"', 'model = "markow"', "unknown model 'markow'. Did you mean 'markov'?"),
        (
            "good = [[0.95, 0.05, 0, 0], [0, 0.95,",
            "good = [[0.95, 0.05, 0, 0], [0, 0.85,",
            "transition.good: row 2 sums to 0.9, not 1",
        ),
        (
            "initial.good = [0.9, 0.1, 0.0, 0.0]",
            "initial.good = [0.9, 0.1]",
            "initial.good: needs a list of 4 numbers",
        ),
        (
            "[0.15, 0.8, 0.05, 0]",
            "[15, 80, 5, 0]",
            "visual.confusion: probabilities must lie between 0 and 1",
        ),
        (
            "failure = [0.0, 0.05, 0.2, 0.4]",
            "failure = [0.0, 0.05, 0.2, nan]",
            "failure[4]: should be a finite number",
        ),
        (
            "very_good = 0.9, good = 0.09",
            "very_good = 0.8, good = 0.09",
            "quality.p: the probabilities sum to 0.9",
        ),
        (
            'process = "wear"',
            'process = "waer"',
            "west.process: unknown process 'waer'. Did you mean 'wear'?",
        ),
        ('elements = ["E31",', 'elements = ["E11",', "east.elements: E11 already has this process"),
        ("series = [", 'series = ["E99",', "system.series[1]: unknown element 'E99'"),
        ('kind = "blocks"', 'kind = "block"', "system.kind: unknown kind 'block'. Did you mean 'blocks'?"),
    ],
    "isar": [
        ("mean = 40, cov = 0.2", "mean = 40, sd = -8", "cover: 'sd' is negative"),
        ("mean = 40, cov = 0.2", "mean = 40, cov = 0.2, sd = 8", "cover: both 'sd' and 'cov'"),
        (
            "mean = 40, cov = 0.2",
            'mean = 40, cov = 0.2, unit = "kg"',
            "cover.unit: cannot convert the unit 'kg' to 'mm'",
        ),
        ('cover = { dist = "lognormal"', 'cover = { dist = "lognormall"', "Did you mean 'lognormal'?"),
        ("cover = {", "cuver = {", "unknown parameter 'cuver'. Did you mean 'cover'?"),
        ('mean = "mean_diffusion"', 'mean = "mean_difusion"', "Did you mean 'mean_diffusion'?"),
        (
            'mean = "mean_diffusion", cov = 0.5',
            'mean = "mean_diffusion", cov = -0.5',
            "diffusion: 'cov' is negative",
        ),
        (
            'model_error = { dist = "lognormal", mean = 1, cov = 0.05 }',
            "model_error = -1",
            "model_error: must be at least 0",
        ),
        (
            '"time_visible_to_loss", 0.9]',
            '"time_visible_to_loss", 9]',
            "correlations[1]: a correlation of 9 is impossible",
        ),
        ('detects = "visible"', 'detects = "visibel"', "visual.detects: unknown event or size 'visibel'"),
        ("pod = 0.9", "pod = 90", "half_cell.pod: should be less than or equal to 1"),
        ('elements = ["deck"]', 'elements = ["deck-170..180"]', "That part runs from deck-1 to deck-176"),
        (
            "mean = 1.5, cov = 0.1",
            "mean = 1.5, cov = 1",
            "mean_chloride: takes values that surface_chloride cannot have",
        ),
        ("section_length = 2 ", "section_length = 50 ", "section_length: leaves no point to check"),
        ("cov = 0.3, calibrate_beta = 4.7", "cov = 0.3", "system.traffic: give 'mean' with"),
        ("force = 29.76", "force = 29760", "webs.force: is more than area × yield"),
    ],
}


def write(folder, name, old, new):
    text = (scenarios()[name] / "model.toml").read_text(encoding="utf-8")
    assert old in text
    (folder / "model.toml").write_text(text.replace(old, new, 1), encoding="utf-8")
    return text[: text.index(old)].count("\n") + 1


@pytest.mark.parametrize(
    ("name", "old", "new", "message"), [(name, *case) for name, cases in CASES.items() for case in cases]
)
def test_the_place_and_the_remedy_are_named(tmp_path, name, old, new, message):
    line = write(tmp_path, name, old, new)
    with pytest.raises(spanwise.InputError, match=rf"model\.toml, line {line}: .*{re.escape(message)}"):
        spanwise.load(tmp_path)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("illustrative", "horizon = 50", "horizon = = 50", "not valid TOML: .*line 4"),
        ("illustrative", "format = 1", "", "'format' is missing"),
        ("illustrative", "failure = ", "# ", "element 'E11' has no event 'failed'"),
        ("illustrative", "shared.quality = ", "# ", "zones.west: the process depends on 'quality'"),
        ("isar", "critical_chloride = ", "# ", "lacks the parameters critical_chloride"),
        ("isar", 'mean = "mean_diffusion"', "mean = 20", "mean_diffusion: no parameter refers to it"),
        ("isar", "dead_load = 0.35", "dead_load = 350", "cannot carry its own weight. Check the units"),
    ],
)
def test_errors_about_a_whole_table(tmp_path, name, old, new, message):
    write(tmp_path, name, old, new)
    with pytest.raises(spanwise.InputError, match=message):
        spanwise.load(tmp_path)


def test_units_are_converted(tmp_path):
    write(tmp_path, "isar", "mean = 40, cov = 0.2", 'mean = 4, sd = 0.8, unit = "cm"')
    assert "cover [mm]: lognormal, mean 40, sd 8" in spanwise.load(tmp_path).describe()
