"""From the bytes of a user's file to its text, and from a name to the form it is compared in."""

import codecs
import io
import math
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from cebd.errors import InputError
from cebd.tables.compressed import ZIP, unpacked
from cebd.tables.limits import check_limit

CODE_PAGE_ASSUMED = "is not UTF-8 and was read as Windows-1252"

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\x1a]")
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def fold(name: str) -> str:
    """A key that is equal for names that differ only in letter case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def column_key(name: str) -> str:
    """Headers match whatever their letter case, and with spaces for underscores."""
    return fold(name).replace(" ", "_")


def find_file(folder: Path, name: str) -> Path | None:
    """The file or folder at a relative path, whatever its letter case or kind of slash."""
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        try:
            if not (path / part).exists():
                matches = sorted(
                    entry for entry in path.iterdir() if fold(entry.name) == fold(part)
                )
                if len(matches) > 1:
                    both = " and ".join(match.name for match in matches)
                    raise InputError(f"{name}: found both {both}; keep one")
                part = matches[0].name
        except InputError:
            raise
        except (OSError, ValueError, IndexError):
            return None
        path /= part
    return path


def read_text(
    path: Path, name: str, *, encoding: str | None = None, limit: str = "MB in a settings file"
) -> tuple[str, list[str]]:
    """A file's text with plain line ends, and a notice if its code page had to be assumed.

    `encoding` is the code page to use for a file that is not Unicode. A compressed file is
    unpacked.
    """
    data = unpacked(read_bytes(path, name, limit), name, limit)
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{name}: this is a workbook or an archive; save the sheet as CSV")
    text, notices = _decode(data, name, encoding)
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file; save it as UTF-8")
    return tidied(text), notices


def read_bytes(path: Path, name: str, limit: str) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{name}: expected an ordinary file")
        check_limit(limit, math.ceil(path.stat().st_size / 1e6), name)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}") from None


def tidied(text: str) -> str:
    """The text with plain line ends, accents in one form, and no invisible characters."""
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)


def printable(text: str) -> str:
    """The text with its control characters spelt out, as in `\\x1b`."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def _decode(data: bytes, name: str, code_page: str | None) -> tuple[str, list[str]]:
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    marked = marked or _unmarked_utf16(data[:2000])
    try:
        return data.decode(marked or "utf-8"), []
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    # A file that is partly UTF-8 is in no code page.
    if not marked and (code_page or data.decode("utf-8", "ignore").isascii()):
        with suppress(UnicodeError):
            text = data.decode(code_page or "cp1252")
            if code_page or not (word := re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)):
                return text, []
            return text, [
                f"{name} {CODE_PAGE_ASSUMED}, which gives {word[0]!r}. "
                "If that is wrong, save it as UTF-8."
            ]
    encoding = marked or code_page or "UTF-8"
    raise InputError(f"{name}, line {line}: this is not valid {encoding} text; save it as UTF-8")


def _unmarked_utf16(start: bytes) -> str | None:
    """Digits and delimiters in UTF-16 have a zero in every other byte."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
