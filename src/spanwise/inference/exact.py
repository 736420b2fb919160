"""Exact inference, in time linear in elements and years."""

from spanwise.dbn.evidence import Evidence, ZoneEvidence
from spanwise.dbn.network import Network
from spanwise.inference.elimination import Elimination
from spanwise.inference.mixture import ZonePosterior
from spanwise.inference.posterior import Mixtures, Options


def solve_zone(evidence: ZoneEvidence, smooth: bool = False) -> ZonePosterior:
    return ZonePosterior(evidence, Elimination(evidence, smooth), smooth)


def exact(network: Network, evidence: Evidence, options: Options) -> Mixtures:
    return Mixtures([{name: solve_zone(evidence.zones[name], options.smooth) for name in network.zones}])
