"""Markov processes from ratings, against counting, direct maximisation, enumeration and the engine."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import spanwise
from spanwise import InputError
from spanwise.fitting.chains import Chain, Sequences, _expected_counts

TRUE = np.array([[0.8, 0.17, 0.03], [0.02, 0.83, 0.15], [0.2, 0.01, 0.79]])
STATES = np.array([8, 7, 6])


def simulate(matrix_of, assets=1500, years=12, seen=1.0, confusion=None, seed=0):
    """`matrix_of(asset, age)` is [asset, state, next]. All are built in 2000."""
    rng, state, rows, ids = np.random.default_rng(seed), np.zeros(assets, int), [], np.arange(assets)

    def draw(probabilities):
        return (rng.random((assets, 1)) > probabilities.cumsum(axis=1)[:, :-1]).sum(axis=1)

    for age in range(years):
        rating = state if confusion is None else draw(confusion[state])
        table = pd.DataFrame({"id": ids, "built": 2000, "year": 2000 + age, "rating": STATES[rating]})
        rows.append(table[rng.random(assets) < seen])
        state = draw(np.broadcast_to(matrix_of(ids, age), (assets, 3, 3))[ids, state])
    return pd.concat(rows, ignore_index=True)


def pairs(table):
    table = table.sort_values(["id", "year"]).assign(state=8 - table["rating"])
    later = table.groupby("id").shift(-1)
    found = pd.DataFrame({"gap": later["year"] - table["year"], "from": table["state"], "to": later["state"]})
    return found.dropna().astype(int).value_counts()


def process(fitted):
    return fitted.model["processes"]["condition"]


def test_without_gaps_it_is_the_counted_matrix():
    table = simulate(lambda *_: TRUE, 400)
    counts = pairs(table)[1].unstack().sort_index().sort_index(axis=1).to_numpy()
    fitted = process(spanwise.fit("ratings", table.sample(frac=1, random_state=0)))
    assert fitted["states"] == ["8", "7", "6"]
    assert fitted["transition"] == pytest.approx(counts / counts.sum(axis=1, keepdims=True), abs=2e-6)


def test_with_gaps_it_maximises_the_likelihood():
    table = simulate(lambda *_: TRUE, 800, seen=0.35)
    counts = pairs(table).to_dict()

    def loss(logits):
        matrix = special.softmax(logits.reshape(3, 3), axis=1)
        powers = [np.linalg.matrix_power(matrix, gap) for gap in range(12)]
        return -sum(n * np.log(powers[gap][i, j]) for (gap, i, j), n in counts.items())

    best, fitted = optimize.minimize(loss, np.log(TRUE).ravel()), spanwise.fit("ratings", table)
    assert fitted.parameters["log_likelihood"] == pytest.approx(-best.fun, abs=0.01)
    assert process(fitted)["transition"] == pytest.approx(
        special.softmax(best.x.reshape(3, 3), axis=1), abs=1e-3
    )


def test_expected_counts_match_enumeration():
    rng = np.random.default_rng(0)
    chain = Chain(
        rng.dirichlet(np.ones(4)).reshape(2, 2), rng.dirichlet([1, 1], (2, 2, 2)), rng.dirichlet([1, 1], 2)
    )
    rating, period = np.array([[0, -1, 1, 1], [1, 0, -1, -1], [1, 0, -1, -1]]), np.array([0, 0, 1, 1])
    total, moves = 0, np.zeros((2, 2, 2, 2))
    for seen in rating:
        years, paths = np.flatnonzero(seen >= 0)[-1] + 1, {}
        for k, *path in product(range(2), repeat=years + 1):
            steps = tuple((period[t], k, path[t], path[t + 1]) for t in range(years - 1))
            reports = [chain.confusion[path[t], seen[t]] for t in range(years) if seen[t] >= 0]
            paths[steps] = chain.start[k, path[0]] * np.prod([chain.transition[s] for s in steps] + reports)
        total += np.log(sum(paths.values()))
        for steps, p in paths.items():
            for step in steps:
                moves[step] += p / sum(paths.values())
    counts, likelihood = _expected_counts(chain, Sequences.of(rating.T, np.tile(period, (3, 1)).T))
    assert likelihood == pytest.approx(total)
    assert counts.transition == pytest.approx(moves)


def stepping(chance):
    chance = np.asarray(chance)[..., None, None]
    return np.eye(3) + chance * np.array([[-1, 1, 0], [0, -1, 1], [0, 0, 0]])


def test_age_classes_and_inspector_error_are_recovered():
    by_age = spanwise.fit(
        "ratings", simulate(lambda _, age: stepping(0.05 if age < 5 else 0.2)), age_breaks=5
    )
    periods = process(by_age)["transition"]
    assert [each["from_age"] for each in periods] == [0, 5]
    assert [each["matrix"][0][1] for each in periods] == pytest.approx([0.05, 0.2], abs=0.012)

    table = simulate(lambda asset, _: stepping(np.where(asset % 10 < 7, 0.03, 0.3)), 3000, 16, seen=0.7)
    classes = spanwise.fit("ratings", table, classes=2)
    assert [each[0][1] for each in process(classes)["transition"].values()] == pytest.approx(
        [0.03, 0.3], rel=0.15
    )
    assert classes.model["zones"]["structure"]["shared"]["quality"]["p"]["slow"] == pytest.approx(
        0.7, abs=0.05
    )

    confusion = np.array([[0.9, 0.1, 0], [0.08, 0.85, 0.07], [0, 0.15, 0.85]])
    errors = spanwise.fit(
        "ratings", simulate(lambda *_: stepping(0.1), confusion=confusion), inspector_error=True
    )
    assert process(errors)["methods"]["rating"]["confusion"] == pytest.approx(confusion, abs=0.03)
    assert process(errors)["transition"] == pytest.approx(stepping(0.1), abs=0.02)


@pytest.mark.parametrize("options", [{}, {"age_breaks": "3", "classes": 2, "inspector_error": True}])
def test_the_score_is_that_of_the_written_model(options):
    table = simulate(lambda *_: TRUE, 60, 9, seen=0.6)
    fitted = spanwise.fit("ratings", table, until=2005, **options)
    assert fitted.model == spanwise.fit("ratings", table[table["year"] <= 2005], **options).model
    asset = spanwise.build(fitted.model | {"built": 2000, "horizon": 10})
    confusion, losses = np.array(process(fitted)["methods"]["rating"]["confusion"]), []
    for _, own in table.groupby("id"):
        if {2005, 2008} <= set(own["year"]):
            past = own[own["year"] <= 2005].rename(columns={"rating": "result"})
            result = asset.assess(past.assign(element="element", method="rating"))
            forecast = result.posterior("structure", "state", "element").to_numpy()[8] @ confusion
            losses.append(-np.log(forecast[8 - own["rating"].iloc[-1]]))
    score = fitted.tables["scores"].iloc[-1]
    assert (score.year, score.assets, score.log_loss) == pytest.approx(
        (2008, len(losses), np.mean(losses)), abs=1e-4
    )


def test_repairs_left_out_and_the_order_of_other_scales():
    table = simulate(lambda *_: TRUE, 300)
    matrix = np.array(process(spanwise.fit("ratings", table, without_repairs=True))["transition"])
    assert np.tril(matrix, -1).max() <= 1e-6
    assert matrix[1, 2] == pytest.approx(0.15 / 0.98, abs=0.03)
    for scale in (["1.0", "2.5", "10"], ["good", "fair", "poor"], ["A", "B", "C"]):
        renamed = table.assign(rating=np.array(scale)[8 - table["rating"]]).iloc[::-1]
        assert process(spanwise.fit("ratings", renamed))["states"] == [
            each.removesuffix(".0") for each in scale
        ]


def test_command_with_missing_values(cli):
    table = simulate(lambda *_: TRUE, 100).rename(columns={"id": "Nr", "rating": "deck"})
    table.loc[::10, "deck"] = 0
    table.to_csv("decks.csv", sep=";", index=False)
    arguments = ["fit", "ratings", "decks.csv", "--id", "Nr", "--year", "year", "--out", "decks.toml"]
    assert "Did you mean 'deck'" in cli(*arguments, "--rating", "dek").err
    run = cli(*arguments, "--rating", "deck", "--missing", 0, "--until", 2008)
    assert "forecasting 2011 from 2008 for 90 assets" in run.out
    assert "120 of '0'" in run.err
    assert cli("run", "decks.toml").code == 0


def nbi(rows):
    header = (
        "STATE_CODE_001,STRUCTURE_NUMBER_008,FEATURES_DESC_006A,YEAR_BUILT_027,DECK_COND_058,"
        "DATE_OF_INSPECT_090,YEAR_RECONSTRUCTED_106\r\n"
    )
    return header + "".join(
        f"11,{row[0]:<15},'ST. MARY'S RD, 5\" E',{','.join(map(str, row[1:]))}\r\n" for row in rows
    )


def test_national_bridge_inventory(tmp_path):
    first = [
        ("01", 1960, 8, 218, 0),
        ("02", 1970, 8, 1118, 0),
        ("03", 1950, "N", 118, 0),
        ("04", 1950, 7, 1299, 0),
    ]
    (tmp_path / "a.txt").write_text(nbi(first))
    (tmp_path / "b.txt").write_text(nbi([("01", 1960, 7, 219, 0), ("02", 1970, 8, "0319", 0), first[3]]))
    fitted = spanwise.fit("ratings", [tmp_path / "a.txt", tmp_path / "b.txt"])
    assert fitted.summary().startswith("5 ratings of 3 assets, 1999 to 2019")
    assert process(fitted)["transition"][1] == pytest.approx([0, 0.5, 0.5], abs=1e-5)

    # One file: a deck stays at 9 for ten years with probability (1 - p) ** 10.
    (tmp_path / "c.txt").write_text(nbi([(k, 1930, 9 if k < 30 else 8, 618, 2008) for k in range(100)]))
    snapshot = spanwise.fit("ratings", tmp_path / "c.txt")
    assert process(snapshot)["transition"][0][0] ** 10 == pytest.approx(0.3, abs=1e-4)
    assert "each asset has one rating" in snapshot.warnings[0]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"rating": 7}, {}, "needs 2 to 50"),
        ({"rating": [8, 7, "x", 7]}, {}, "except x"),
        ({"year": [2000, 2001, 99, 2001]}, {}, "row 3: the year '99'"),
        ({}, {"until": 1990}, "no asset has ratings in two years up to 1990"),
        ({}, {"age_breaks": [10]}, "needs the year each asset was built"),
        ({}, {"states": "8,6"}, "row 2: unknown rating '7'"),
        ({}, {"classes": 99}, "from 1 to 6"),
    ],
)
def test_bad_input(change, options, message):
    table = pd.DataFrame({"id": [1, 1, 2, 2], "year": [2000, 2001] * 2, "rating": [8, 7, 8, 8]} | change)
    with pytest.raises(InputError, match=message):
        spanwise.fit("ratings", table, **options)
