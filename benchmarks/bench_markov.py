"""Exact inference and likelihood weighting on Markov models.

Spanwise is timed like its peers: from a model and results that are already read, to the finished table.
"""

import tomllib
import tracemalloc

import numpy as np
import pandas as pd
import peers
from measure import Row, best_of, faster

import spanwise
from spanwise.assessment.outcome import Outcome
from spanwise.files.locations import scenarios
from spanwise.inference.pgmpy_engine import as_pgmpy


def one_zone(elements, ages):
    """An asset of 100 years, and results that differ from element to element."""
    model = tomllib.loads((scenarios()["illustrative"] / "model.toml").read_text(encoding="utf-8"))
    zone = model["zones"]["east"] | {"elements": [f"e-1..{elements}"]}
    asset = spanwise.build({"horizon": 100, "processes": model["processes"], "zones": {"east": zone}})
    return asset, asset.simulate(ages, seed=1).observations.drop(columns=["depth", "zone"])


def again(result, table):
    """A function that repeats an assessment, up to one of its tables."""
    outcome = result._outcome
    return lambda: getattr(
        spanwise.Result(Outcome(outcome.assessor, outcome.observations, outcome.settings), ""), table
    )


def against_pyagrum(work, ours, result, questions, target, try_ktbn):
    nodes = peers.unrolled(result)
    network = peers.bayes_net(nodes)
    seconds, expected = best_of(lambda: peers.lazy_propagation(network, nodes, questions), 2)
    name = "pyAgrum LazyPropagation"
    if try_ktbn and (other := peers.ktbn_seconds(nodes, questions, 2 * seconds)) and other < seconds:
        name, seconds = "pyAgrum ktbn", other
    return faster(work, best_of(ours, 30)[0], name, seconds, target), expected


def illustrative():
    asset, table = spanwise.load("illustrative"), pd.read_csv(scenarios()["illustrative"] / "full.csv")
    # One age at a time is far faster for pyAgrum than several at once.
    questions = {age: [f"system_failed_{age}"] for age in range(51)}
    result, work = (
        asset.assess(table),
        "Illustrative bridge, full inspections, 51 filtered system probabilities",
    )
    row, expected = against_pyagrum(work, again(result, "system"), result, questions, 100, True)
    np.testing.assert_allclose(result.system.pf, expected[:, 1], rtol=1e-9)
    return row


def smoothing():
    asset, table = one_zone(40, range(6, 101, 6))
    result, work = (
        asset.assess(table, smooth=True),
        "One zone, 40 elements, 100 years, distinct histories, all smoothed marginals",
    )
    questions = {100: [f"e_{element}_state_{age}" for element in range(1, 41) for age in range(101)]}
    # ktbn would carry all 4**40 joint states from year to year.
    row, expected = against_pyagrum(work, again(result, "elements"), result, questions, 300, False)
    np.testing.assert_allclose(result.elements.value.to_numpy().reshape(-1, 5)[:, :4], expected, atol=1e-10)
    return row


def weighting():
    asset, table = spanwise.load("illustrative"), pd.read_csv(scenarios()["illustrative"] / "mixed.csv")
    result = asset.assess(table, "likelihood-weighting")
    nodes = [node for node in peers.unrolled(result) if node.key[0]]  # pgmpy is spared the system
    model = as_pgmpy(nodes)
    from pgmpy.sampling import BayesianModelSampling

    seen = [(node.name, 1) for node in nodes if node.log_scale is not None]
    seconds, _ = best_of(
        lambda: BayesianModelSampling(model).likelihood_weighted_sample(
            seen, 10_000, seed=0, show_progress=False, n_jobs=1
        ),
        1,
    )
    ours, _ = best_of(again(result, "system"), 10)
    return faster("Likelihood weighting, 10,000 samples, illustrative bridge", ours, "pgmpy", seconds, 50)


def growth():
    def work(elements, ages):
        asset, table = one_zone(elements, ages)
        return lambda: asset.assess(table).elements

    def peak(job):
        tracemalloc.start()
        job()
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    jobs = [work(400, range(10, 101, 10)), work(4000, range(10, 101, 10)), work(400, range(1, 101))]
    # In turns, so that a machine whose speed drifts treats all three alike.
    seconds = np.median([[best_of(job, 1)[0] for job in jobs] for _ in range(9)], axis=0)
    base, *grown = np.c_[seconds, list(map(peak, jobs))]
    for what, larger in zip(("elements", "results"), grown, strict=True):
        time, memory = larger / base
        yield Row(
            f"Ten times the {what}: 400 Markov elements, 4,000 results",
            f"{larger[0]:.3g} s",
            f"itself: {base[0]:.3g} s",
            f"{time:.1f} times the time, {memory:.1f} the memory",
            "at most 12",
            max(time, memory) <= 12,
        )


def rows():
    yield illustrative()
    yield smoothing()
    yield weighting()
    yield from growth()
