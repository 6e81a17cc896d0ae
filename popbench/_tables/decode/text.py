"""Bytes to text."""

import codecs
import re

from popbench._core.errors import InputError
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import NoTable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp850", "mac_roman")
_OTHER_PAGES = ("cp1251", "cp949", "cp932", "gb18030", "cp950", "cp1253", "cp1256")
# Chinese also decodes as Hangul, but not as the syllables that end Korean place names.
_SCRIPTS = {"cp1251": "[а-яё]", "cp949": "[시도군구동읍면리주산천남북서경전]", "cp932": "[ぁ-ヿ]"}
_SAMPLE = 100_000
_REMEDY = "Name it with --encoding (encoding:), or save the file as UTF-8."


def as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str | None]:
    """Return the text in UTF-8, and the code page if one had to be assumed."""
    declared = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    data = data.removeprefix(codecs.BOM_UTF8)
    assumed = None
    if known := declared or encoding or _unmarked_utf16(data[:2000]):
        try:
            data = data.decode(known).removeprefix("\ufeff").encode("utf-8")
        except UnicodeError:
            raise InputError(f"the text is not in the encoding {known}. {_REMEDY}") from None
    elif re.search(rb"[\x01-\x08\x0e-\x19]", data[:2000]):
        raise NoTable("this is not a table. Give a CSV, xlsx, xls, ods or Parquet file.")
    elif not data.isascii():
        try:
            data.decode("utf-8")
        except UnicodeDecodeError:
            text, assumed = _decode_legacy(data)
            data = text.encode("utf-8")
    return data.replace(b"\0", b"").removesuffix(b"\x1a"), assumed


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_legacy(data: bytes) -> tuple[str, str]:
    lines = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(line for line, _ in zip(lines, range(500), strict=False))[:_SAMPLE]
    as_unicode = sample.decode("utf-8", "replace")
    broken = as_unicode.count("\ufffd")
    if len(re.findall("[\xa0-\u017f\u2010-\u2030]", as_unicode)) >= broken:
        escaped = data.decode("utf-8", "surrogateescape")
        return re.sub("[\udc80-\udcff]", _stray_byte, escaped), "UTF-8 with some cp1252"
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    latin = in_runs < len(re.findall(rb"[\x80-\xff]", sample)) / 3
    scores = {}
    for page in _LATIN_PAGES + _OTHER_PAGES:
        try:
            text = codecs.getincrementaldecoder(page)().decode(sample)
        except UnicodeDecodeError:
            continue
        if page in _LATIN_PAGES:
            scores[page] = (_known_words(text), latin, -_oddities(text))
        else:
            scores[page] = (_known_words(text), not latin and _in_script(text, page), 0)
    page = max(scores, key=scores.__getitem__)
    if not any(scores[page][:2]):
        raise InputError(f"the text is not UTF-8, and its code page is unclear. {_REMEDY}")
    return data.decode(page, "replace"), page


def _stray_byte(match: re.Match[str]) -> str:
    return match[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _known_words(text: str) -> int:
    """Count the header words that appear only when their accents or script are decoded rightly."""
    found = {word for word in re.findall(r"[^\W\d_]{2,}", text[:3000]) if not word.isascii()}
    vocabularies = (vocabulary.POPULATION, vocabulary.PLACE, vocabulary.TOTAL)
    return sum(any(known.within(word) for known in vocabularies) for word in found)


def _oddities(text: str) -> int:
    """Count symbols and capitals inside words, which a wrong code page leaves behind."""
    inside = re.findall(r"(?<=[a-z])[^\x00-\x7f]|[^\x00-\x7f](?=[a-z]{2})", text)
    after_small = re.findall(r"(?<=[a-z])[^\x00-\x7f]", text)
    symbols = sum(not letter.isalpha() and letter not in "’‘“”–—²°\xa0" for letter in inside)
    return symbols + sum(letter.isupper() or letter in "ƒˆ" for letter in after_small)


def _in_script(text: str, page: str) -> bool:
    foreign = re.sub(r"[\x00-\x7f]", "", text)
    share = len(re.findall(_SCRIPTS.get(page, "(?!)"), foreign)) / max(len(foreign), 1)
    return share > (0.7 if page == "cp1251" else 0.2)
