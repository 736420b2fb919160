"""A β(t) curve by FORM, against OpenTURNS with a compiled limit state and a warm start."""

import sys
from pathlib import Path

import numpy as np
import openturns as ot
from measure import best_of, faster

import spanwise

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from limit_states import openturns_chloride, openturns_result

AGES = range(1, 101)


def peer_curve(solver):
    variables, function = openturns_chloride()
    betas, start = [], None
    for age in reversed(AGES):
        result = openturns_result(
            ot.ParametricFunction(function, [8], [age]), variables, solver=solver, start=start
        )
        start = result.getPhysicalSpaceDesignPoint()
        betas.append(result.getGeneralisedReliabilityIndex())
    return betas[::-1]


def rows():
    asset = spanwise.load("design-situations")
    ours, table = best_of(lambda: asset.reliability("form", AGES, zone="XD3_2_55").reliability)
    solvers = (ot.AbdoRackwitz, ot.Cobyla, ot.SQP)
    peer, betas = min(best_of(lambda solver=solver: peer_curve(solver), 3) for solver in solvers)
    np.testing.assert_allclose(table["beta"], betas, atol=1e-3)
    yield faster("FORM for `fib-chloride`, 100 ages", ours, "OpenTURNS, its fastest of 3 solvers", peer, 10)
