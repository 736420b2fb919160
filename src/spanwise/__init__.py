"""Failure probabilities of ageing structures, updated with inspection results.

The names listed here are the whole public API; docs/api.md describes them. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spanwise.api import (
        Asset,
        Fit,
        Portfolio,
        Result,
        build,
        fit,
        load,
        portfolio,
        register_engine,
        register_model,
    )
    from spanwise.api.plan import Plan
    from spanwise.api.reliability_results import DesignResult, ReliabilityResult
    from spanwise.api.traffic import SiteTraffic, site_traffic
    from spanwise.dbn.nodes import DynamicNode, ElementNetwork, Quantity, StaticNode
    from spanwise.dbn.sampling import Histories
    from spanwise.inference.posterior import Samples
    from spanwise.models.continuous import ContinuousModel, Parameter
    from spanwise.models.errors import InputError, SpanwiseWarning
    from spanwise.planning.timing import NextInspection
    from spanwise.planning.year import Year

__version__ = "0.1.0"

__all__ = [
    "Asset",
    "ContinuousModel",
    "DesignResult",
    "DynamicNode",
    "ElementNetwork",
    "Fit",
    "Histories",
    "InputError",
    "NextInspection",
    "Parameter",
    "Plan",
    "Portfolio",
    "Quantity",
    "ReliabilityResult",
    "Result",
    "Samples",
    "SiteTraffic",
    "SpanwiseWarning",
    "StaticNode",
    "Year",
    "build",
    "fit",
    "load",
    "portfolio",
    "register_engine",
    "register_model",
    "site_traffic",
]

_HOMES = (
    "models.errors",
    "models.continuous",
    "dbn.nodes",
    "dbn.sampling",
    "inference.posterior",
    "api",
    "api.plan",
    "planning.timing",
    "planning.year",
    "api.reliability_results",
    "api.traffic",
)


def __getattr__(name: str) -> Any:
    """Import on first use, so that `spanwise --help` answers at once."""
    if name in __all__:
        for home in _HOMES:
            if hasattr(module := import_module(f"spanwise.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module 'spanwise' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
