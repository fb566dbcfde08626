"""Decoding the text files that users have."""

import codecs
import re
from pathlib import Path

from gridwear.errors import warn
from gridwear.series.tables.limits import read_bytes
from gridwear.series.tables.refusals import file_error

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = (
    (b"\xd0\xcf\x11\xe0", "an old or password-protected Excel file; save it as plain .xlsx or CSV"),
    (b"\x1f\x8b", "a compressed file; unpack it first"),
    (b"PK\x03\x04", "a zip archive or a workbook, where text is expected"),
    (b"%PDF-", "a PDF document; export the data as CSV"),
)


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """Return a file's text, with no byte-order mark and with plain line ends.

    A byte-order mark settles the encoding. With neither a mark nor `encoding`, text that is not
    UTF-8 or UTF-16 is read in the Western Windows code page.
    """
    path = Path(path)
    text = _decode(read_bytes(path), str(path), encoding)
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise file_error(path, "holds binary data (zero bytes), not text; export it again as text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _decode(data: bytes, name: str, encoding: str | None) -> str:
    for signature, what in _NOT_TEXT:
        if data.startswith(signature):
            raise file_error(name, f"this is {what}")
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    if stated := marked or encoding or _unmarked_utf16(data[:2000]):
        try:
            return data.decode(stated)
        except UnicodeError as error:
            raise file_error(
                name, f"not valid {stated} ({error}); save the file again as UTF-8"
            ) from None
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return _decode_legacy(data, name)


def _decode_legacy(data: bytes, name: str) -> str:
    text = data.decode("utf-8", errors="replace")
    broken = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) > 3 * broken:
        return text  # UTF-8 with a stray byte
    text = data.decode("cp1252", errors="replace")
    if foreign := re.search(r"[\x80-\uffff]{4,}", text[:100_000]):
        warn(
            f"{name}: its letters, such as {foreign[0][:20]!r}, seem to be in a code page other "
            "than the Western one; save it as UTF-8, or give a series its `encoding`"
        )
    return text


def _unmarked_utf16(head: bytes) -> str | None:
    """In UTF-16, every other byte of digits and Latin letters is zero."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
