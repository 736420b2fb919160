"""Options that take several values, separated by commas or repeated."""

from spanwise.models.errors import InputError


def words(given: list[str] | None) -> list[str] | None:
    return [word.strip() for text in given for word in text.split(",") if word.strip()] if given else None


def whole_numbers(option: str, given: list[str] | None) -> list[int] | None:
    try:
        return [int(word) for word in words(given) or ()] or None
    except ValueError:
        raise InputError(
            f"{option} takes whole numbers separated by commas, such as 10,100. Correct it."
        ) from None
