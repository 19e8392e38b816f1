"""Finding a file, and decoding its bytes."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

from dynnb.errors import ModelError, Place

LONGEST_TEXT = 50_000_000
# The mark of UTF-32 starts like that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The wide space of Shift JIS, of the EUC pages and of Big5.
_WIDE_SPACES = re.compile(rb"(?<![\x80-\xff])(?:\x81\x40|\xa1\xa1|\xa1\x40)+")


def existing(path: Path) -> Path:
    """The path, or the same with its accents stored the other way, as macOS stores them."""
    if str(path).isascii():
        return path
    forms = (path.with_name(unicodedata.normalize(form, path.name)) for form in ("NFC", "NFD") if path.name)
    return next((each for each in (path, *forms) if os.path.isfile(each)), path)


def read_text(path: Path, place: Place | None = None) -> str:
    """The text of a file in any common encoding. Errors point at `place`."""
    try:
        with existing(path).open("rb") as file:
            data = file.read(LONGEST_TEXT + 1)
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot read '{path}': {getattr(error, 'strerror', None) or error}", place) from None
    if len(data) > LONGEST_TEXT:
        raise ModelError(f"'{path.name}' passes the limit of {LONGEST_TEXT:,} bytes", place)
    text = _decoded(data).rstrip("\0\x1a").removeprefix("\ufeff")
    if "\0" in text[:100] or text.startswith(("{\\rtf", "%PDF-")):
        raise ModelError(f"'{path.name}' is no plain text", place, "save it as plain text, in UTF-8")
    return text


def _decoded(data: bytes) -> str:
    """Decode by the byte-order mark; without one, zeros at every other byte show UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if 8 * abs(even - odd) > min(len(data), 4000):
        return data.decode("utf-16-be" if even > odd else "utf-16-le", errors="replace")
    try:
        return data.decode("iso2022_jp" if b"\x1b$B" in data else "utf-8")
    except UnicodeDecodeError:
        # Line by line, because a file that several people edited may mix encodings.
        return "".join(map(_decoded_line, data.splitlines(keepends=True)))


def _decoded_line(data: bytes) -> str:
    """Decode one line, as UTF-8 or else as Windows-1252.

    Outside comments and labels a model in a code page is ASCII, so a wrong guess of the code page changes no number.
    """
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # In a CJK page, '@' may be the second half of a character.
        return re.sub(rb"(?<=[\x80-\xff])@(?=\{)", b"?", _WIDE_SPACES.sub(b" ", data)).decode("cp1252", "replace")
