"""The spelling of places' names: indents, footnote marks, letter case and embedded codes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from popbench._core.names import match_key
from popbench._tables.cells.grid import Column, Ints, combined_codes, count_distinct
from popbench._tables.cells.numbers import FOOTNOTE
from popbench._tables.cells.vocabulary import TOTAL
from popbench._tables.safe_csv import unescape

_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\ufeff]")
_INDENT = re.compile(r"^(?:\.+ ?(?=[^\W\d])|\.{2,}(?=\d)|(?:[-–•]|>+) (?=\w))")
_MARK = re.compile(r"(?<=[^\W\d]{3})(?:\d\)| [#@])$")
_BRACKET = re.compile(r"\[([^\]]*)\]")
_NOTE = re.compile(
    r"[^\W\d]|[a-z]{2}|[\d\W]+|.*\b(?i:not[ae]s?|nb|n|fn)\b.*|[a-z]+ needed|\w+ ?\d+"
)
_CODE_AND_NAME = re.compile(r"(?:([A-Z-]{0,4}\d[\dA-Z]*)(?: - |: | )|([A-Z_\d]+): ?)(\D.*)")


def spellings(column: Column, context: Iterable[Ints], *, verbatim: bool) -> tuple[Ints, list[str]]:
    """Clean the labels, and join those that differ only in case or marks and share no context."""
    plain = as_written(column)
    clean = plain if verbatim else _with_telling_brackets(plain, [*map(_without_marks, plain)])
    keys = clean if verbatim else [match_key(text) for text in clean]
    if len(set(keys)) == len(keys):
        return column.codes, clean
    around = combined_codes(list(context))
    pairs = count_distinct(column.codes, around)
    for alike in (keys, clean, plain):
        groups = pd.factorize(np.array(alike, dtype=object))[0]
        if alike is plain or count_distinct(groups[column.codes], around) == pairs:
            break
    texts = plain if alike is plain else clean
    commonest = {groups[i]: texts[i] for i in np.argsort(np.bincount(column.codes), kind="stable")}
    return groups[column.codes], [commonest[group] for group in range(len(commonest))]


def as_written(column: Column) -> list[str]:
    """Return the distinct labels, less invisible characters and the escape of a formula."""
    plain = column.distinct
    joined = " ".join(["", *plain])
    if " '" in joined:
        plain = unescape(pa.array(plain, pa.string())).to_pylist()
    if not (joined.isprintable() and unicodedata.is_normalized("NFC", joined)):
        plain = [_plain(text) for text in plain]
    return plain


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).replace("\xa0", " ").strip()


def _without_marks(text: str) -> str:
    spaced = " ".join(text.split())
    if quoted := re.fullmatch(r'=?"(\w+)"', spaced):  # Written so to keep leading zeros.
        return quoted[1]
    return _MARK.sub("", FOOTNOTE.sub("", _INDENT.sub("", spaced))) or spaced


def _with_telling_brackets(plain: list[str], clean: list[str]) -> list[str]:
    """[a] and [note 2] are footnotes, but [Wales] stays where it tells namesakes apart."""
    counts = Counter(clean)
    return [
        " ".join([name, *(b[0] for b in _BRACKET.finditer(text) if not _NOTE.fullmatch(b[1]))])
        if counts[name] > 1 and "[" not in name
        else name
        for text, name in zip(plain, clean, strict=True)
    ]


def without_note_numbers(names: list[str], footnotes: Sequence[str]) -> list[str]:
    """Drop the 5 of "Nunavut 5", if there is a note 5 and it is not one of numbered areas."""
    notes = {found[1] for note in footnotes if (found := re.match(r"\(?(\d\d?)\b\D", note))}
    if not notes:
        return names
    split = [re.fullmatch(r"(\D{3,}?) ?(\d\d?(?:[ ,]+\d\d?)*)", name) for name in names]
    stems = [found[1] if found else name for found, name in zip(split, names, strict=True)]
    counts = Counter(stems)
    return [
        stem if found and counts[stem] == 1 and set(re.findall(r"\d+", found[2])) <= notes else name
        for found, stem, name in zip(split, stems, names, strict=True)
    ]


def split_codes(names: list[str]) -> tuple[list[str], list[str]]:
    """Split labels such as "02 Albacete", if nearly all have that form."""
    found = [_CODE_AND_NAME.fullmatch(name) for name in names]
    ids = [match[1] or match[2] if match else "" for match in found]
    coded = [id_ for id_ in ids if id_]
    others = (name for id_, name in zip(ids, names, strict=True) if not id_)
    most = coded and sum(not TOTAL.within(name) for name in others) <= len(coded) / 2
    if not most or len(set(coded)) < 0.6 * len(coded):
        return [""] * len(names), names
    if len(set(coded)) < len(coded):  # Two levels may number their areas alike.
        twice = {id_ for id_, count in Counter(coded).items() if count > 1}
        ids = [name if id_ in twice else id_ for id_, name in zip(ids, names, strict=True)]
    return ids, [match[3] if match else name for match, name in zip(found, names, strict=True)]
