"""The deterioration models that a model file can name."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from spanwise.models import physics
from spanwise.models.continuous import ContinuousModel
from spanwise.models.distributions import Distribution
from spanwise.models.registry import Registry

Supplied = Mapping[str, tuple[Distribution, str]]
"""By parameter: a distribution, and where it comes from."""


@dataclass(frozen=True)
class Request:
    """What a model file says about a process, for models whose form depends on it.

    parameters: those given, as written, in the process or in the zone.
    options: the values of those keys of the process that the family lists in its `options`.
    """

    parameters: Mapping[str, Distribution]
    options: Mapping[str, Any]
    horizon: int


@dataclass(frozen=True)
class Family:
    """A model that is put together for each process."""

    build: Callable[[Request], ContinuousModel]
    options: tuple[str, ...] = ()
    supplied: Callable[[Request], Supplied] | None = None
    """Distributions that the model brings along; the file's own take precedence."""


def _built_in() -> dict[str, ContinuousModel | Family]:
    found: dict[str, ContinuousModel | Family] = {}
    for module in pkgutil.iter_modules(physics.__path__):
        found |= getattr(import_module(f"{physics.__name__}.{module.name}"), "MODELS", {})
    return found


MODELS: Registry[Any] = Registry("model", "spanwise.models", _built_in)
