"""The Python API, which the command line is a thin front on."""

from spanwise.api.asset import Asset, build, load
from spanwise.api.fit_result import Fit
from spanwise.api.fitting import fit
from spanwise.api.plugins import register_engine, register_model
from spanwise.api.portfolios import Portfolio, portfolio
from spanwise.api.result import Result

__all__ = [
    "Asset",
    "Fit",
    "Portfolio",
    "Result",
    "build",
    "fit",
    "load",
    "portfolio",
    "register_engine",
    "register_model",
]
