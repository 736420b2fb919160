"""The asset: a model, ready to be assessed."""

import json
import os
from collections.abc import Mapping
from typing import Any

from spanwise.api.planning import Planning
from spanwise.api.reliability import Reliability
from spanwise.api.research import Research
from spanwise.files.locations import locate
from spanwise.files.model_file import parse_model, plain, read_structure
from spanwise.files.text import read_text
from spanwise.models.errors import InputError


class Asset(Planning, Reliability, Research):
    """Made by `load` or `build`."""


def load(model: "str | os.PathLike[str]") -> Asset:
    """From a model file, a folder with `model.toml`, or the name of a shipped scenario."""
    location = locate(os.fspath(model))
    text = read_text(location.model)
    return Asset(parse_model(text, location.model), text, location)


def build(model: Mapping[str, Any]) -> Asset:
    """From what a model file would hold. A process's `model` may also be a model object."""
    if not isinstance(model, Mapping):
        raise InputError("build takes a dict with the keys of a model file. For a file, use load.")
    data = plain(model)
    return Asset(read_structure(data), json.dumps(data, indent=1, default=lambda value: type(value).__name__))
