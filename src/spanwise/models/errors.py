"""What Spanwise raises and warns, and the wording that messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_LISTED = 12


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the remedy."""


class SpanwiseWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""


def listing(names: Iterable[object], limit: int = _LISTED) -> str:
    """Join names with commas, cutting a long list short."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - limit} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + rest


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is unknown, and suggest the nearest known one."""
    options = list(known)
    by_folded = {option.casefold(): option for option in options}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.5)
    hint = f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
    choices = f" Choose from: {listing(options)}." if options else " None is defined."
    return f"unknown {kind} '{name}'.{hint}{choices}"


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put a place in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
