"""The engines that can be asked for by name."""

from spanwise.dbn import Registry
from spanwise.inference.exact import exact
from spanwise.inference.likelihood_weighting import likelihood_weighting
from spanwise.inference.pgmpy_engine import pgmpy
from spanwise.inference.posterior import Engine
from spanwise.inference.smc import smc

ENGINES: Registry[Engine] = Registry(
    "engine",
    "spanwise.engines",
    lambda: {"exact": exact, "likelihood-weighting": likelihood_weighting, "smc": smc, "pgmpy": pgmpy},
)
