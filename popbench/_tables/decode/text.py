"""Bytes to text."""

import re

from popbench._core.errors import InputError
from popbench._tables.cells.grid import NoTable

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# Those in which offices and spreadsheets save tables. Rarer ones would only win by mistake.
_CODE_PAGES = (
    *(f"cp{number}" for number in (*range(1250, 1259), 850, 874, 932, 949)),
    *("big5", "euc-jp", "gb18030", "iso8859-2", "koi8-r", "mac-roman"),
)
_SAMPLE_BYTES = 100_000
_REMEDY = "Name it with --encoding (encoding:), or save the file as UTF-8."


def as_utf8(data: bytes, encoding: str | None, declared: str = "") -> tuple[bytes, str | None]:
    """Return the text in UTF-8, and the code page if one was detected.

    Unicode overrules the code page `declared` in a file, which an editor leaves as it was.
    """
    if not encoding and data.isascii() and b"\0" not in data:  # There is nothing to decode.
        return data.removesuffix(b"\x1a"), None
    import chardet

    candidates = [*_UNICODE, *([declared] if declared else _CODE_PAGES)]
    try:
        found = encoding or chardet.detect(
            _labels(data),
            include_encodings=candidates,
            no_match_encoding=None,
            prefer_superset=True,
        ).get("encoding")
        text = data.decode(found) if found else None
    except ValueError:
        raise InputError(
            f"the text is not in the encoding {encoding or declared or 'that it starts in'}. "
            + _REMEDY
        ) from None
    if found is None or text is None:
        raise NoTable(f"this is not a table, or its encoding is unknown. {_REMEDY}")
    text = text.removeprefix("\ufeff").replace("\0", "").removesuffix("\x1a")
    return text.encode(), None if encoding or declared or found.lower() in _UNICODE else found


def _labels(data: bytes) -> bytes:
    """Return the labels around the first accent, since a table's figures hide its language."""
    if b"\0" in data[:200]:  # UTF-16 cannot be split byte by byte.
        return data
    accent = re.search(rb"[\x80-\xff]", data)
    middle = accent.start() if accent else 0
    start, stop = max(middle - _SAMPLE_BYTES, 0), middle + _SAMPLE_BYTES
    labels = re.split(rb'(?:\d\xa0|[\d,;"\t\r\n\0\x1a])+', data[start:stop])
    return b" ".join(dict.fromkeys(labels[:-1] if stop < len(data) else labels))
