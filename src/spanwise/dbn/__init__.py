"""Dynamic Bayesian networks: nodes, zones, evidence, and the route from a continuous model to CPTs."""

from spanwise.models.arrays import Array
from spanwise.models.errors import InputError
from spanwise.models.registry import Registry

# What the engines need from the layer below, so that they need not import it.
__all__ = ["Array", "InputError", "Registry"]
