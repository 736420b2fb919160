"""Read a text file, whichever way it was saved."""

import codecs
import re
import unicodedata
import warnings
from pathlib import Path

from spanwise.models.errors import InputError, SpanwiseWarning

LARGEST_MODEL = 20_000_000
LARGEST_TABLE = 200_000_000

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp850", "cp932", "cp949", "gbk", "big5"]
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|[\x81\x83\x88\x8d\x8f\x90\x98\x9d]")
_STRAY = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")


def read_bytes(path: Path, largest: int = LARGEST_TABLE) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the reading itself is bounded too.
            if path.stat().st_size <= largest and len(content := file.read(largest + 1)) <= largest:
                return content
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder you are in.") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Give a file that you may read."
        ) from None
    raise InputError(f"{path}: larger than the limit of {largest / 1e6:g} MB. Split it, or leave some out.")


def _encoding_marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):
            return encoding
    return None


def _unmarked(content: bytes) -> tuple[str, str | None]:
    """The text, and the code page if it had to be guessed."""
    text = content.decode("utf-8", "surrogateescape")
    if text.isascii() or not (strays := _STRAY.findall(text)):
        return text, None
    western = not _NOT_WESTERN.search(content)
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * len(strays):  # UTF-8, edited on Windows
        mended = _STRAY.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
        if western or len(strays) == 1:
            return mended, None
    if western:
        return content.decode("cp1252"), None
    from charset_normalizer import from_bytes

    # The many plain characters of a table would drown the few that tell.
    words = dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\xff ]*", content)[:2000])
    best = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
    guess = best.encoding if best else "cp1252"
    return content.decode(guess, "replace"), guess


def decode(content: bytes, name: str) -> tuple[str, tuple[str, ...]]:
    """Text with plain spaces and line ends, and a note if its encoding was guessed."""
    refusal = InputError(f"{name}: not a text file. Save it as UTF-8 text; from a spreadsheet, as CSV.")
    encoding, guess = _encoding_marked(content), None
    if encoding is None or encoding == "utf-8-sig":
        text, guess = _unmarked(content.removeprefix(codecs.BOM_UTF8))
    else:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            raise refusal from None
    if len(_CONTROL.findall(text, 0, 4000)) > 2:
        raise refusal
    text = unicodedata.normalize("NFC", text).rstrip("\x1a")
    for old, new in (("\r\n", "\n"), ("\r", "\n"), ("\xa0", " "), ("\0", ""), ("\ufeff", ""), ("\u200b", "")):
        text = text.replace(old, new)
    note = (
        f"{name} does not say its encoding, and was read as {guess}. If names look wrong, save it as UTF-8."
    )
    return text, (note,) if guess else ()


def read_text(path: Path) -> str:
    text, notes = decode(read_bytes(path, LARGEST_MODEL), str(path))
    for note in notes:
        warnings.warn(note, SpanwiseWarning, stacklevel=3)
    return text
