"""An unrolled network as XMLBIF, BIF and XDSL. Every digit is kept, so tiny probabilities survive."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import product

from spanwise.dbn.unroll import FlatNode, identifier
from spanwise.models.arrays import Array

# Words that readers of BIF take for its own.
_RESERVED = frozenset(
    ["network", "variable", "probability", "property", "type", "discrete", "default", "table"]
)


@lru_cache(maxsize=256)
def _identifiers(states: tuple[str, ...]) -> list[str]:
    taken = set(_RESERVED)
    return [
        identifier(state.replace("-", " minus ") if state[:1] == "-" else state, taken) for state in states
    ]


def state_names(node: FlatNode) -> list[str]:
    """These formats allow only letters, digits and underscores."""
    return _identifiers(tuple(node.states))


def _numbers(values: Array, separator: str = " ") -> str:
    return separator.join(map(repr, values.astype(float).ravel().tolist()))


def xmlbif(nodes: Sequence[FlatNode]) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<BIF VERSION="0.3">\n<NETWORK>\n<NAME>spanwise</NAME>\n'
    for node in nodes:
        outcomes = "".join(f"<OUTCOME>{state}</OUTCOME>" for state in state_names(node))
        yield f'<VARIABLE TYPE="nature"><NAME>{node.name}</NAME>{outcomes}</VARIABLE>\n'
    for node in nodes:
        given = "".join(f"<GIVEN>{parent.name}</GIVEN>" for parent in node.parents)
        yield f"<DEFINITION><FOR>{node.name}</FOR>{given}<TABLE>{_numbers(node.cpt())}</TABLE></DEFINITION>\n"
    yield "</NETWORK>\n</BIF>\n"


def bif(nodes: Sequence[FlatNode]) -> Iterator[str]:
    yield "network spanwise {\n}\n"
    for node in nodes:
        yield (
            f"variable {node.name} "
            f"{{\n  type discrete [ {len(node.states)} ] {{ {', '.join(state_names(node))} }};\n}}\n"
        )
    for node in nodes:
        given = " | " * bool(node.parents) + ", ".join(parent.name for parent in node.parents)
        yield f"probability ( {node.name}{given} ) {{\n"
        cases = product(*map(state_names, node.parents))
        for case, row in zip(cases, node.cpt().reshape(-1, len(node.states)), strict=True):
            yield (
                f"  ({', '.join(case)}) {_numbers(row, ', ')};\n"
                if case
                else f"  table {_numbers(row, ', ')};\n"
            )
        yield "}\n"


def xdsl(nodes: Sequence[FlatNode]) -> Iterator[str]:
    yield (
        '<?xml version="1.0" encoding="UTF-8"?>\n<smile version="1.0" id="spanwise" '
        'numsamples="10000">\n<nodes>\n'
    )
    for node in nodes:
        states = "".join(f'<state id="{state}"/>' for state in state_names(node))
        parents = f"<parents>{' '.join(parent.name for parent in node.parents)}</parents>" * bool(
            node.parents
        )
        yield (
            f"<cpt "
            f'id="{node.name}">{states}{parents}<probabilities>{_numbers(node.cpt())}</probabilities></cpt>\n'
        )
    yield '</nodes>\n<extensions>\n<genie version="1.0" app="Spanwise" name="spanwise">\n'
    for node, (column, row) in zip(nodes, layout(nodes), strict=True):
        left, top = 20 + 150 * column, 20 + 70 * row
        yield (
            f'<node id="{node.name}"><name>{node.name}</name><interior color="e5f6f7"/><outline '
            f'color="000080"/>'
            f'<font color="000000" name="Arial" size="8"/><position>{left} {top} {left + 120} '
            f"{top + 40}</position></node>\n"
        )
    yield "</genie>\n</extensions>\n</smile>\n"


def layout(nodes: Sequence[FlatNode]) -> list[tuple[int, int]]:
    """Column and row: shared nodes, then static ones, then one column for each age."""
    rows: dict[tuple[object, ...], int] = {}
    return [
        (
            int(node.element is not None) if node.key[3] is None else node.key[3] + 2,
            rows.setdefault(node.key[:3], len(rows)),
        )
        for node in nodes
    ]


FORMATS: dict[str, tuple[str, Callable[[Sequence[FlatNode]], Iterator[str]]]] = {
    "xmlbif": ("network.bifxml", xmlbif),
    "bif": ("network.bif", bif),
    "xdsl": ("network.xdsl", xdsl),
}
