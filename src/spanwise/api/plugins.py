"""Add engines and deterioration models."""

from spanwise.dbn.nodes import ElementNetwork
from spanwise.files.process_section import SPECIAL_MODELS
from spanwise.inference.engines import ENGINES
from spanwise.inference.posterior import Engine
from spanwise.models.catalogue import MODELS
from spanwise.models.continuous import ContinuousModel
from spanwise.models.errors import InputError


def register_engine(name: str, engine: Engine) -> None:
    """Make `engine(network, evidence, options)` available under a name."""
    if not callable(engine):
        raise InputError("an engine is a function of (network, evidence, options). Pass the function itself.")
    ENGINES.register(name, engine)


def register_model(name: str, model: ContinuousModel | ElementNetwork) -> None:
    """Let model files name `model`."""
    if name in SPECIAL_MODELS or not isinstance(model, ContinuousModel | ElementNetwork):
        raise InputError(
            "register a ContinuousModel or an ElementNetwork, under a name that is not built in."
        )
    MODELS.register(name, model)
