"""Small limit states, and the same ones in OpenTURNS."""

import openturns as ot

import spanwise

ot.Log.Show(ot.Log.NONE)


def given(mean=0.0, sd=1.0, dist="normal", **more):
    return {"dist": dist, "mean": mean, "sd": sd, **more}


def one_element(process, horizon=1, **zone):
    return spanwise.build(
        {
            "horizon": horizon,
            "processes": {"p": process},
            "zones": {"z": {"process": "p", "elements": ["e"], **zone}},
        }
    )


def formula(limit_state, horizon=1, correlations=(), shared=None, **parameters):
    process = {"model": "expression", "limit_state": limit_state, "parameters": parameters}
    return one_element(process | {"correlations": correlations}, horizon, shared=shared or {})


def beta(asset, method="form", age=0, **options):
    return asset.reliability(method, age, **options).reliability["beta"].item()


def openturns_chloride():
    """The design situation XD3_2_55: its variables, and the limit state with the age as its last input."""
    variables = ot.JointDistribution(
        [
            ot.Normal(55, 9),
            ot.Normal(2.8, 0.56),
            ot.BetaMuSigma(0.45, 0.2, 0, 1).getDistribution(),
            ot.Normal(283, 6.8),
            ot.Normal(4800, 700),
            ot.LogNormalMuSigma(2, 1.5).getDistribution(),
            ot.BetaMuSigma(10, 5, 0, 50).getDistribution(),
            ot.BetaMuSigma(0.6, 0.15, 0.2, 2).getDistribution(),
        ]
    )
    diffusion = "exp(b * (1 / 293 - 1 / T)) * D * 31.5576 * (0.0767 / t)^a"
    names = ["c", "D", "a", "T", "b", "Cs", "dx", "Cc", "t"]
    return variables, ot.SymbolicFunction(names, [f"Cc - Cs * erfc((c - dx) / (2 * sqrt({diffusion} * t)))"])


def openturns_result(function, variables, analysis=ot.FORM, solver=ot.AbdoRackwitz, start=None):
    optimiser = solver()
    optimiser.setStartingPoint(variables.getMean() if start is None else start)
    optimiser.setMaximumCallsNumber(10_000)
    optimiser.setMaximumIterationNumber(1000)
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(variables)), ot.Less(), 0)
    algorithm = analysis(optimiser, event)
    algorithm.run()
    return algorithm.getResult()
