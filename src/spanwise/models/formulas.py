"""Users' formulas: parsed into a tree of listed operations, and never run as code."""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import special

from spanwise.models.arrays import Array, Numbers
from spanwise.models.errors import InputError, unknown

LONGEST_TEXT = 5000
LARGEST_TREE = 2000
DEEPEST_TREE = 100

FUNCTIONS: dict[str, tuple[Callable[..., Numbers], int | None]] = {
    "sqrt": (np.sqrt, 1),
    "exp": (np.exp, 1),
    "log": (np.log, 1),
    "log10": (np.log10, 1),
    "abs": (np.abs, 1),
    "sin": (np.sin, 1),
    "cos": (np.cos, 1),
    "tan": (np.tan, 1),
    "erf": (special.erf, 1),
    "erfc": (special.erfc, 1),
    "erfinv": (special.erfinv, 1),
    "step": (lambda value: np.heaviside(value, 1), 1),
    "min": (lambda *values: reduce(np.minimum, values), None),
    "max": (lambda *values: reduce(np.maximum, values), None),
}
"""Each with its number of arguments; None is two or more."""

_OPERATIONS: dict[str, Callable[..., Numbers]] = {
    **{name: function for name, (function, _) in FUNCTIONS.items()},
    "+": lambda *values: reduce(np.add, values),
    "*": lambda *values: reduce(np.multiply, values),
    "negative": np.negative,
    "inverse": lambda value: np.divide(1.0, value),
    "**": np.power,
}


@dataclass(frozen=True)
class Tree:
    """An operation on `parts`, or a leaf: a name or a number."""

    operation: str
    parts: tuple["Tree", ...] = ()
    name: str = ""
    number: float = 0.0

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset([self.name] if self.name else []).union(*(part.names for part in self.parts))

    @cached_property
    def size(self) -> int:
        return 1 + sum(part.size for part in self.parts)

    @cached_property
    def depth(self) -> int:
        return 1 + max((part.depth for part in self.parts), default=0)

    def evaluate(self, values: Mapping[str, Numbers]) -> Array:
        if not self.parts:
            return np.asarray(values[self.name] if self.name else self.number, dtype=float)
        return np.asarray(_OPERATIONS[self.operation](*(part.evaluate(values) for part in self.parts)))


def named(name: str) -> Tree:
    return Tree("name", name=name)


def _joined(operation: str, *parts: Tree) -> Tree:
    """Sums and products are kept flat, so that their terms can be regrouped."""
    flat = [
        each
        for part in parts
        for each in (part.parts if part.operation == operation and operation in "+*" else [part])
    ]
    tree = Tree(operation, tuple(flat))
    if tree.size > LARGEST_TREE or tree.depth > DEEPEST_TREE:
        raise InputError(
            f"the formula has more than {LARGEST_TREE} terms or {DEEPEST_TREE} levels, "
            f"with its definitions written out. Simplify it."
        )
    return tree


def _call(node: ast.Call, known: Mapping[str, Tree]) -> Tree:
    name = node.func.id if isinstance(node.func, ast.Name) else ast.unparse(node.func)
    if name not in FUNCTIONS:
        raise InputError(unknown("function", name, FUNCTIONS))
    count = FUNCTIONS[name][1]
    if node.keywords or (len(node.args) != count if count else len(node.args) < 2):
        raise InputError(
            f"{name} takes {'one argument' if count else 'two or more arguments'}. Correct the call."
        )
    return _joined(name, *(_tree(argument, known) for argument in node.args))


def _tree(node: ast.expr, known: Mapping[str, Tree]) -> Tree:
    match node:
        case ast.Constant(value=int() | float() as value) if (
            not isinstance(value, bool) and abs(value) < 1e300
        ):
            return Tree("number", number=float(value))
        case ast.Name(id=name):
            if name not in known:
                raise InputError(unknown("name", name, known))
            return known[name]
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _tree(operand, known)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return _joined("negative", _tree(operand, known))
        case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div() | ast.Pow() as operator):
            left, right = _tree(node.left, known), _tree(node.right, known)
            if isinstance(operator, ast.Sub | ast.Div):
                right = _joined("negative" if isinstance(operator, ast.Sub) else "inverse", right)
            return _joined({ast.Add: "+", ast.Sub: "+", ast.Pow: "**"}.get(type(operator), "*"), left, right)
        case ast.Call():
            return _call(node, known)
    raise InputError(
        f"'{ast.unparse(node)[:60]}' is not allowed. Use numbers, names, + - * / ^, "
        f"brackets and the listed functions."
    )


def parse_formula(text: object, known: Mapping[str, Tree]) -> Tree:
    """`known` gives the meaning of each name."""
    if not isinstance(text, str) or len(text) > LONGEST_TEXT:
        raise InputError(f"a formula is text in quotes, of at most {LONGEST_TEXT} characters. Correct it.")
    if "#" in text:
        raise InputError("a formula cannot hold a comment. Move it outside the quotes.")
    try:
        return _tree(
            ast.parse(" ".join(text.replace("^", "**").split()), mode="eval").body,
            {"pi": Tree("number", number=np.pi), **known},
        )
    except SyntaxError as error:
        raise InputError(
            f"cannot read the formula: {error.msg}. Check it near character {error.offset or len(text)}."
        ) from None
    except (RecursionError, MemoryError):
        raise InputError("the formula is nested too deeply. Simplify it.") from None
    except ValueError as error:
        raise (
            error
            if isinstance(error, InputError)
            else InputError("the formula holds characters that are not allowed. Remove them.")
        ) from None


def hoist(tree: Tree, changing: frozenset[str], found: dict[Tree, str], prefix: str) -> Tree:
    """Replace each largest part that involves no `changing` name by a new name, recorded in `found`."""
    if not tree.names & changing:
        if not tree.parts or not tree.names:
            return tree
        return named(found.setdefault(tree, f"{prefix}{len(found) + 1}"))
    parts = tree.parts
    fixed = tuple(part for part in parts if not part.names & changing)
    if tree.operation in ("+", "*") and len(fixed) > 1:
        parts = (Tree(tree.operation, fixed), *(part for part in parts if part.names & changing))
    return Tree(tree.operation, tuple(hoist(part, changing, found, prefix) for part in parts), tree.name)
