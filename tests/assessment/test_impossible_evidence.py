import pytest
from examples import corroding, row, scenario

import spanwise


def message(model, rows, engine="exact"):
    with pytest.raises(spanwise.InputError, match="impossible evidence") as caught:
        spanwise.build(model).assess(rows, engine)
    return str(caught.value)


@pytest.mark.parametrize("engine", ["exact", "likelihood-weighting", "smc", "pgmpy"])
def test_only_the_rows_in_conflict_are_named(engine):
    rows = [
        row("E11", 5, "visual", "light"),
        row("E11", 10, "visual", "severe"),
        row("E12", 12, "visual", "none"),
        row("E11", 20, "visual", "none"),
    ]
    text = message(scenario("illustrative"), rows, engine)
    assert [f"row {number} " in text for number in range(1, 5)] == [False, True, False, True]


def test_rust_cannot_vanish_without_a_repair():
    rows = [row("a", 30, "visual", "yes"), row("a", 40, "visual", "no")]
    assert "row 1 (a, age 30, visual: yes); observations, row 2 (a, age 40, visual: no)" in message(
        corroding(), rows
    )
    assert spanwise.build(corroding()).assess([*rows, row("a", 31, "repair")]).warnings == []


def test_rows_can_conflict_through_the_zone():
    model = scenario("illustrative")
    model["processes"]["wear"]["initial"] = {
        "very_good": [1, 0, 0, 0],
        "good": [1, 0, 0, 0],
        "poor": [0, 0, 0, 1],
    }
    text = message(
        model,
        [
            row("E11", 0, "visual", "none"),
            row("E21", 0, "visual", "light"),
            row("E12", 0, "visual", "severe"),
        ],
    )
    assert "row 3" in text and text.count("row ") == 2


def test_a_perfect_sensor_cannot_fall_silent():
    model = corroding(shared=False, methods={"sensor": {"detects": "sensor", "depth": 20}})
    text = message(
        model,
        [row("a", 5, "sensor", "no"), row("a", 10, "sensor", "alarm"), row("a", 12, "sensor", "no alarm")],
    )
    assert [f"row {number} " in text for number in range(1, 4)] == [False, True, True]
