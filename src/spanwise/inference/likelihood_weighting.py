"""Likelihood weighting (BASt B 117, 7.4): draw from the prior, and weigh by the results."""

import numpy as np

from spanwise.dbn.evidence import Evidence
from spanwise.dbn.network import Network
from spanwise.inference.posterior import Options, Samples


def likelihood_weighting(network: Network, evidence: Evidence, options: Options) -> Samples:
    histories = network.sample(options.samples, np.random.default_rng(options.seed))
    log_weights = evidence.log_likelihood(histories)
    return Samples(histories, log_weights[-1] if options.smooth else log_weights)
