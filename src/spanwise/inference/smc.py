"""A particle filter that uses the zone structure.

Likelihood weighting fails because one weight has to carry every element's results. Here each distinct
history has a filter of its own for each state of the shared nodes, so a weight carries one element's results
alone, and the filters' estimates of the likelihood combine into the posterior of the shared nodes.

Particles on dynamic nodes are kept as counts per state, and resampled every year. Particles on static nodes
never move, so they are drawn once. Both are placed by a flattened distribution and weighted back, which
keeps rare damage in view.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from spanwise.dbn import Array, InputError
from spanwise.dbn.evidence import Evidence, ZoneEvidence
from spanwise.dbn.network import Network, ZoneNetwork
from spanwise.dbn.nodes import DerivedNode, ElementNetwork, Node, StaticNode
from spanwise.dbn.sampling import draw
from spanwise.inference.elimination import Elimination
from spanwise.inference.factors import Factor, contract, quotient
from spanwise.inference.mixture import ZonePosterior
from spanwise.inference.posterior import Mixtures, Options

REPEATS = 10
"""The samples are split among this many independent runs, whose spread gives the standard error."""

_PARTICLE = "particle"
_MOST_ENTRIES = 2.5e7


def _flattened(probabilities: Array) -> Array:
    """Half the distribution itself, half its cube root."""
    flat = np.cbrt(probabilities)
    return np.asarray(
        sum(quotient(part, part.sum(axis=-1, keepdims=True)) for part in (probabilities, flat)) / 2
    )


def _resample(beliefs: Array, count: int, rng: np.random.Generator) -> Array:
    """Systematic resampling of `count` particles along the last axis."""
    placement = _flattened(beliefs)
    reached = np.floor(placement.cumsum(axis=-1) * count + rng.random((*beliefs.shape[:-1], 1)))
    return np.asarray(np.diff(reached, axis=-1, prepend=0) * quotient(beliefs, placement) / count)


def _static_particles(
    zone: ZoneNetwork, focus: Array, count: int, rng: np.random.Generator
) -> ElementNetwork:
    """The element with its static nodes driven by one node, whose states are weighted draws of them all."""
    from scipy.stats import qmc

    element, shared = zone.element, zone.shared_names
    if count * len(zone.prior) > _MOST_ENTRIES:
        raise InputError(
            f"zone '{zone.name}': smc cannot hold {count * REPEATS:,} particles for each of "
            f"{len(zone.prior):,} shared "
            f"states. Use at most {int(_MOST_ENTRIES / len(zone.prior)) * REPEATS:,} samples, "
            f"or the exact engine."
        )
    uniform = qmc.Sobol(len(element.static), rng=rng).random_base2((count - 1).bit_length())[:count].T
    drawn: dict[str, Array] = {}
    weights = np.ones((count, *zone.shared_shape))
    for node, numbers in zip(element.static, uniform, strict=True):
        own = [parent for parent in node.parents if parent not in shared]
        table = Factor((*node.parents, node.name), node.cpt)
        average = contract([table, Factor(shared, focus.reshape(zone.shared_shape))], (*own, node.name))
        placement, parents = _flattened(average.over((*own, node.name))), [drawn[parent] for parent in own]
        drawn[node.name] = draw(placement, parents, numbers)
        cell = (*parents, drawn[node.name])
        weights *= table.over((*own, node.name, *shared))[cell] / placement[cell].reshape(
            -1, *[1] * len(shared)
        )
    weights = np.moveaxis(weights, 0, -1) + 1e-300  # a shared state that no particle suits keeps a valid row
    nodes: list[Node] = [
        StaticNode(_PARTICLE, ("",) * count, weights / weights.sum(axis=-1, keepdims=True), shared)
    ]
    for each in element.nodes:
        if isinstance(each, StaticNode):
            nodes.append(
                StaticNode(each.name, each.states, np.eye(len(each.states))[drawn[each.name]], (_PARTICLE,))
            )
        elif isinstance(each, DerivedNode) and each.parents:
            index = np.moveaxis(each.index, 0, -1)[tuple(drawn[parent] for parent in each.parents)].T
            nodes.append(replace(each, index=np.ascontiguousarray(index), parents=(_PARTICLE,)))
        else:
            nodes.append(each)
    return ElementNetwork(nodes, element.quantities)


def _filter(evidence: ZoneEvidence, count: int, smooth: bool, rng: np.random.Generator) -> ZonePosterior:
    zone = evidence.zone
    if zone.element.static:
        element = _static_particles(zone, _flattened(zone.prior), count, rng)
        evidence = replace(evidence, zone=replace(zone, element=element))
    posterior = ZonePosterior(
        evidence, Elimination(evidence, smooth, partial(_resample, count=count, rng=rng)), smooth
    )
    if posterior.log_evidence == -np.inf:
        raise InputError(
            f"zone '{zone.name}': no particle agrees with the results. Use more samples, or the exact engine."
        )
    return posterior


def _effective_size(posterior: ZonePosterior, count: int) -> Array:
    """By age, for the history that leaves the fewest useful particles."""
    sizes = np.full(posterior.zone.horizon + 1, float(count))
    solver = posterior.solver
    if posterior.zone.element.static and isinstance(solver, Elimination):
        groups = np.arange(len(posterior.evidence.count))
        for known, ages in posterior.spans():
            weights = posterior.sites(known).weights.mean(axis=0, keepdims=True)
            squares = [
                (belief**2).sum(axis=1).max() for belief in solver.beliefs(_PARTICLE, known, groups, weights)
            ]
            sizes[ages.start : ages.stop] = 1 / max(squares)
    return sizes


def smc(network: Network, evidence: Evidence, options: Options) -> Mixtures:
    count = max(options.samples // REPEATS, 1)
    repeats = [
        {name: _filter(evidence.zones[name], count, options.smooth, rng) for name in network.zones}
        for rng in np.random.default_rng(options.seed).spawn(REPEATS)
    ]
    sizes = [np.min([_effective_size(zone, count) for zone in repeat.values()], axis=0) for repeat in repeats]
    return Mixtures(repeats, np.sum(sizes, axis=0))
