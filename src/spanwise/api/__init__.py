"""The Python API, which the command line is a thin front on."""

from spanwise.api.asset import Asset, build, load
from spanwise.api.plugins import register_engine, register_model
from spanwise.api.result import Result

__all__ = ["Asset", "Result", "build", "load", "register_engine", "register_model"]
