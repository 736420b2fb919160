"""The user's own limit state or damage law, in the parameters and the age `t`."""

import keyword
from collections.abc import Mapping

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.catalogue import Family, Request, Supplied
from spanwise.models.continuous import ContinuousModel, Formula, Parameter
from spanwise.models.distributions import Distribution
from spanwise.models.errors import InputError, at, listing, unknown
from spanwise.models.first_passage import MOST_YEARLY, YearlyDraws, first_crossing
from spanwise.models.formulas import Tree, hoist, named, parse_formula

AGE = "t"
LUCK = "yearly_luck"

_AMOUNTS = ("damage", "loss")


def _check_name(name: str, taken: Mapping[str, Tree]) -> None:
    if not name.isidentifier() or keyword.iskeyword(name) or name in taken or name in _AMOUNTS:
        raise InputError(f"'{name}' cannot be used as a name in formulas, or is taken. Rename it.")


def _meanings(request: Request) -> dict[str, Tree]:
    known = {AGE: named(AGE)}
    for name in request.parameters:
        _check_name(name, known)
        known[name] = named(name)
    definitions = request.options.get("define", {})
    if not isinstance(definitions, Mapping):
        raise InputError('write each definition as define.NAME = "formula".')
    for name, text in definitions.items():
        with at(f"define.{name}"):
            _check_name(name, known)
            known[name] = parse_formula(text, known)
    return known


def _formula(tree: Tree, limits: tuple[float, float] = (-np.inf, np.inf)) -> Formula:
    def evaluate(**values: Array) -> Array:
        return np.asarray(np.clip(tree.evaluate({**values, AGE: values.get("age", 0.0)}), *limits))

    return Formula(evaluate, tuple("age" if name == AGE else name for name in sorted(tree.names)), repr(tree))


def _yearly(request: Request) -> dict[str, Distribution]:
    names = request.options.get("yearly", [])
    if (
        not isinstance(names, list)
        or len(names) > MOST_YEARLY
        or not all(isinstance(name, str) for name in names)
    ):
        raise InputError(f"'yearly' is a list of at most {MOST_YEARLY} parameters' names. Correct it.")
    for name in names:
        if name not in request.parameters:
            raise InputError(f"yearly: {unknown('parameter', name, request.parameters)}")
        if request.parameters[name].references or not request.parameters[name].is_random:
            raise InputError(
                f"yearly: '{name}' needs a distribution given by numbers. "
                f"Multiply it by a lasting parameter if it is uncertain itself."
            )
    return {name: request.parameters[name] for name in names}


def _main_direction(limit_state: Tree, yearly: Mapping[str, Distribution], request: Request) -> Array:
    """Where the yearly scores do most harm, judged at the medians of the other parameters."""
    lasting = {
        name: each.from_normal(0.0, dict.fromkeys(each.references, 1.0))
        for name, each in request.parameters.items()
    }
    direction = np.zeros(len(yearly))
    for _ in range(4):
        scores = 3 * direction + 0.5 * np.vstack([np.eye(len(yearly)), -np.eye(len(yearly))])
        drawn = {name: each.from_normal(scores[:, k]) for k, (name, each) in enumerate(yearly.items())}
        with np.errstate(all="ignore"):
            margins = np.broadcast_to(
                limit_state.evaluate({**lasting, **drawn, AGE: request.horizon / 2}), len(scores)
            )
        slope = np.nan_to_num(margins[len(yearly) :] - margins[: len(yearly)], posinf=0, neginf=0)
        direction = slope / np.linalg.norm(slope) if slope.any() else np.eye(len(yearly))[0]
    return direction


def _failure_time(
    limit_state: Tree, yearly: Mapping[str, Distribution], draws: YearlyDraws | None, horizon: int
) -> Formula:
    lasting: dict[Tree, str] = {}
    changing = hoist(limit_state, frozenset([AGE, *yearly]), lasting, "@")
    ages = AGE in limit_state.names

    def failure_time(**values: Array) -> Array:
        values |= {name: tree.evaluate(values) for tree, name in lasting.items()}

        def margin(age: float, drawn: Mapping[str, Array]) -> Array:
            return changing.evaluate({**values, **drawn, AGE: age})

        return (
            draws.failure_time(margin, values[LUCK], horizon, ages)
            if draws
            else first_crossing(margin, horizon, ages)
        )

    arguments = (*sorted(limit_state.names - {AGE, *yearly}), *[LUCK] * bool(yearly))
    return Formula(failure_time, arguments, repr((limit_state, dict(yearly))))


def build(request: Request) -> ContinuousModel:
    known, yearly, options = _meanings(request), _yearly(request), request.options
    if not {"limit_state", *_AMOUNTS} & options.keys():
        raise InputError("an expression needs 'limit_state', 'damage' or 'loss'. Add one.")
    # The parts of a damage law that do not change with age become the nodes that fix its history.
    terms: dict[Tree, str] = {}
    amounts, written_out = {}, dict(known)
    for name in _AMOUNTS:
        if name in options:
            with at(name):
                written_out[name] = parse_formula(options[name], written_out)
                if changing := written_out[name].names & yearly.keys():
                    raise InputError(
                        f"cannot use the yearly {listing(sorted(changing))}. Only 'limit_state' can."
                    )
            known[name] = hoist(written_out[name], frozenset([AGE]), terms, "term_")
            amounts[name] = _formula(known[name], (0, 1) if name == "loss" else (-np.inf, np.inf))
    variables, events, margins = {name: _formula(tree) for tree, name in terms.items()}, {}, {}
    if "limit_state" in options:
        with at("limit_state"):
            limit_state, in_full = (
                parse_formula(options["limit_state"], names) for names in (known, written_out)
            )
        draws = YearlyDraws(yearly, _main_direction(in_full, yearly, request)) if yearly else None
        variables["failure_time"] = _failure_time(limit_state, yearly, draws, request.horizon)
        events["failed"] = "failure_time"
        margins = {} if yearly else {"failed": _formula(in_full)}
    parameters = tuple(Parameter(name, None, redrawn=name in yearly) for name in request.parameters)
    return ContinuousModel(
        parameters=parameters, variables=variables, events=events, amounts=amounts, margins=margins
    )


def _supplied(request: Request) -> Supplied:
    return (
        {LUCK: (Distribution("normal", 0.0, 1.0), "stands for the yearly draws")}
        if request.options.get("yearly")
        else {}
    )


MODELS = {"expression": Family(build, ("limit_state", "define", "yearly", *_AMOUNTS), _supplied)}
