"""Text as editors, spreadsheets and loggers save it."""

import codecs
from io import TextIOWrapper
from pathlib import Path

from edge.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096
_FALLBACK = "cpms-windows-1252"


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes prove. None leaves UTF-8 and Windows-1252."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[:_SAMPLE_BYTES:2], start[1:_SAMPLE_BYTES:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_FALLBACK, _as_windows_1252)


def open_text(path: Path, encoding: str | None) -> TextIOWrapper:
    """Open a file too large to decode whole. Bytes that are not UTF-8 are read as Windows-1252."""
    with path.open("rb") as file:
        encoding = marked_encoding(file.read(_SAMPLE_BYTES)) or encoding
    if encoding in (None, "utf-8-sig"):
        return path.open(encoding="utf-8-sig", errors=_FALLBACK)
    return path.open(encoding=encoding)


def decode_text(data: bytes, name: str) -> str:
    """Decode a whole file, ending every line with a line feed. `name` is for the error."""
    marked = marked_encoding(data)
    for encoding in [marked] if marked else ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{name} is not text in UTF-8, UTF-16 or Windows-1252. Save it again as UTF-8 text.")
