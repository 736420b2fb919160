"""A block diagram as a model file writes it."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from spanwise.assessment.asset import BlockSystem, Zone
from spanwise.files.keys import KeyedError, Name, Section, parse, under
from spanwise.files.selectors import Selector
from spanwise.models.errors import InputError, listing
from spanwise.structure.blocks import Block

_DEEPEST = 50

Members = Annotated[list[Any], Field(min_length=1)] | None


class _Block(Section):
    series: Members = None
    parallel: Members = None
    at_least: Annotated[int, Field(ge=1)] | None = None
    of: Members = None


class _System(_Block):
    kind: str
    event: Name = "failed"


def _block(section: _Block, select: Selector, depth: int) -> Block:
    given = [key for key in ("series", "parallel", "of") if getattr(section, key) is not None]
    if len(given) != 1 or (given == ["of"]) != (section.at_least is not None):
        raise InputError(
            "a block is one of series = [...], parallel = [...], or at_least = k with of = [...]."
        )
    if depth > _DEEPEST:
        raise InputError(f"blocks are nested more than {_DEEPEST} deep. Flatten them.")
    members: list[Block | str] = []
    for number, member in enumerate(getattr(section, given[0])):
        with under(given[0], number):
            members += (
                select(member)
                if isinstance(member, str)
                else [_block(parse(_Block, member), select, depth + 1)]
            )
    names = [member for member in members if isinstance(member, str)]
    if len(set(names)) < len(names):
        raise KeyedError((given[0],), f"'{max(names, key=names.count)}' is in this list twice. Remove one.")
    if (section.at_least or 0) > len(members):
        raise KeyedError(("at_least",), f"is more than the {len(members)} members. Lower it.")
    return Block(section.at_least or (1 if section.parallel else len(members)), tuple(members))


def read_blocks(data: Any, zones: Mapping[str, Zone], select: Selector) -> BlockSystem:
    section = parse(_System, data)
    system = BlockSystem(_block(section, select, 0), section.event)
    able = {name for zone in zones.values() if system.event in zone.events for name in zone.elements}
    for name in system.block.uses:
        if name not in able:
            events = [event for zone in zones.values() if name in zone.index for event in zone.events]
            raise InputError(
                f"element '{name}' has no event '{system.event}', so it could never fail. "
                f"Give a Markov process "
                f"'failure', or set event = one of: {listing(events)}."
            )
    return system
