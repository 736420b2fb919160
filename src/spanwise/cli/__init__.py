"""The command line. Commands import the engine only when they run, so that help is instant."""

import pkgutil
from importlib import import_module

from spanwise.cli import commands
from spanwise.cli.app import main

_FIRST = ("run", "check", "example")

for _name in dict.fromkeys([*_FIRST, *(module.name for module in pkgutil.iter_modules(commands.__path__))]):
    import_module(f"{commands.__name__}.{_name}")

__all__ = ["main"]
