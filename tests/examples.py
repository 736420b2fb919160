"""Small models, as the dicts that `spanwise.build` takes."""

import copy
import tomllib

import numpy as np

from spanwise.files.locations import scenarios


def scenario(name, **changes):
    return tomllib.loads((scenarios()[name] / "model.toml").read_text(encoding="utf-8")) | changes


def lognormal(mean, cov):
    return {"dist": "lognormal", "mean": mean, "cov": cov}


def normal(mean, sd):
    return {"dist": "normal", "mean": mean, "sd": sd}


def corroding(elements=("a", "b"), horizon=60, shared=True, propagation=True, methods=None, **parameters):
    """One zone with the Isar deck's corrosion model."""
    isar = scenario("isar")
    process, zone = isar["processes"]["corrosion"], isar["zones"]["deck"] | {"elements": list(elements)}
    if not shared:
        del zone["shared"]
        process["parameters"] |= {"diffusion": lognormal(20, 0.5), "surface_chloride": lognormal(1.5, 0.4)}
    if not propagation:
        del process["correlations"], process["methods"]["visual"]
        del process["parameters"]["time_to_visible"], process["parameters"]["time_visible_to_loss"]
    process["parameters"] |= parameters
    process["methods"] |= methods or {}
    return {"horizon": horizon, "processes": {"corrosion": process}, "zones": {"deck": zone}}


def slab(beta=4.7, spans=(20,), **more):
    """A reinforced slab whose failure comes from rare, deep corrosion."""
    system = {
        "kind": "girder",
        "spans": list(spans),
        "section_length": 2,
        "dead_load": 0.08,
        "compression_height": {"sagging": 1.1, "hogging": 0.08},
        "traffic": {"dist": "gumbel", "cov": 0.3, "calibrate_beta": beta},
        "parts": {"bottom": {"rebar": {"area": 0.02, "height": 0.08, "yield": 500}}},
    }
    if len(spans) > 1:
        system["parts"]["top"] = {"rebar": {"area": 0.02, "height": 1.1, "yield": 500}}
    return corroding(list(system["parts"]), **more) | {"system": system}


def single(model, parameters, horizon=50, elements=("a",), **process):
    return {
        "horizon": horizon,
        "processes": {"main": {"model": model, "parameters": copy.deepcopy(parameters), **process}},
        "zones": {"main": {"process": "main", "elements": list(elements)}},
    }


def row(element, age, method, result="", **more):
    return {"element": element, "age": age, "method": method, "result": result, **more}


def curve(result, element, quantity, column="value"):
    table = result.elements
    return table[(table.element == element) & (table.quantity == quantity)][column].to_numpy()


def failure(result, criterion=None, column="pf"):
    table = result.system
    return table[table.criterion == (criterion or table.criterion[0])][column].to_numpy()


def shared_curve(result, parameter, quantity):
    table = result.shared
    return table[(table.parameter == parameter) & (table.quantity == quantity)].value.to_numpy()


def draw_lognormal(rng, mean, cov, size):
    variance = np.log1p(cov**2)
    return mean * np.exp(np.sqrt(variance) * rng.standard_normal(size) - variance / 2)
