"""Random small networks built by hand, and their posteriors by brute force."""

from itertools import product

import numpy as np

import spanwise
from spanwise import DynamicNode, ElementNetwork, Quantity, StaticNode

HORIZON = 3
ELEMENTS = ("a", "b", "c")


def random_case(seed):
    """A static node and two linked dynamic ones under a shared parameter, with some results."""
    rng = np.random.default_rng(seed)

    def table(*shape):
        return rng.dirichlet(np.ones(shape[-1]), shape[:-1])

    by_age = (HORIZON,) * (seed % 2)
    nodes = [
        DynamicNode("crack", ("no", "yes"), table(2, 2, 2), table(*by_age, 2, 2, 2, 2), ("leak", "quality")),
        DynamicNode("leak", ("dry", "wet"), table(2, 2), table(2, 2, 2, 2), ("make",), ("leak", "crack")),
        StaticNode("make", ("old", "new"), table(2, 2), ("quality",)),
    ]
    quantities = {
        "failed": Quantity("crack", rng.random(2), yearly=True),
        "wet": Quantity("leak", [0, 1]),
        "new": Quantity("make", [0, 1]),
    }
    network = ElementNetwork(nodes, quantities)
    methods = {
        f"see_{node.name}": {"observes": node.name, "confusion": table(2, 2), "results": ["0", "1"]}
        for node in nodes
    }
    model = {
        "horizon": HORIZON,
        "processes": {"p": {"model": network, "methods": methods}},
        "zones": {
            "z": {
                "process": "p",
                "elements": list(ELEMENTS),
                "shared": {"quality": {"dist": "categorical", "p": {"good": 0.7, "poor": 0.3}}},
            }
        },
        "system": {"kind": "blocks", "at_least": 2, "of": list(ELEMENTS)},
    }
    rows = [
        {
            "element": rng.choice(ELEMENTS),
            "age": rng.integers(HORIZON + 1),
            "method": rng.choice(list(methods)),
            "result": str(rng.integers(2)),
        }
        for _ in range(6)
    ]
    return spanwise.build(model), network, methods, rows


def enumerate_posterior(network, methods, rows, smooth):
    """Each quantity [age, element], P(good) and the system's pf by age, and ln p(rows)."""
    crack, leak, make = network["crack"], network["leak"], network["make"]
    paths = np.array(list(product(range(2), repeat=1 + 2 * (HORIZON + 1))))
    states = {
        "make": np.repeat(paths[:, :1], HORIZON + 1, axis=1),
        "leak": paths[:, 1::2],
        "crack": paths[:, 2::2],
    }
    m, wet, cracked = paths[:, 0], states["leak"].T, states["crack"].T
    prior = np.empty((2, len(paths)))
    for h in range(2):
        prior[h] = make.cpt[h, m] * leak.initial[m, wet[0]] * crack.initial[wet[0], h, cracked[0]]
        for t in range(1, HORIZON + 1):
            step = crack.transition[t - 1] if crack.transition.ndim == 5 else crack.transition
            prior[h] *= (
                leak.transition[m, wet[t - 1], cracked[t - 1], wet[t]]
                * step[wet[t], h, cracked[t - 1], cracked[t]]
            )
    found = {name: np.empty((HORIZON + 1, len(ELEMENTS))) for name in network.quantities}
    good, system = np.empty(HORIZON + 1), np.empty(HORIZON + 1)
    for age in range(HORIZON + 1):
        joint = np.repeat(prior[None], len(ELEMENTS), axis=0)
        for each in rows:
            if smooth or each["age"] <= age:
                method = methods[each["method"]]
                joint[ELEMENTS.index(each["element"])] *= method["confusion"][
                    states[method["observes"]][:, each["age"]], int(each["result"])
                ]
        evidence = np.array([0.7, 0.3]) * joint.sum(axis=2).prod(axis=0)
        weights, given = evidence / evidence.sum(), joint / joint.sum(axis=2, keepdims=True)
        conditional = {
            name: given @ quantity.values[states[quantity.node][:, age]]
            for name, quantity in network.quantities.items()
        }
        for name in found:
            found[name][age] = conditional[name] @ weights
        a, b, c = conditional["failed"]
        good[age], system[age] = weights[0], (a * b + a * c + b * c - 2 * a * b * c) @ weights
    return found, good, system, np.log(evidence.sum())
