"""Numbers as people write them. The decimal mark is decided once, for the whole column."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popbench._core.arrays import Bools, Floats
from popbench._core.errors import InputError
from popbench._tables.cells.grid import Column, Ints

# Publishers' parts often miss their total by this share, as by persons of no fixed place.
NEARLY = 0.002
FOOTNOTE = re.compile(
    r"(?:\s{0,3}(?:\[[^\]]{1,20}\]|\((?:\d{1,2}|[a-z]|\*+)\)|[*†‡§⁰¹²³⁴-⁹ᵃ-ᶻ⁾])|"
    r"\s\d{1,2}[)/]|\s[a-z]/){1,9}$"
)
_MISSING = re.compile(
    r"[-–—―−.…:_*?/·\s]*|:\s*[a-z@]{1,3}|#[a-z/0!?]+|[(\[]?(?:n[./]?\s?[adpc]\.?|s[./]?[dio]\.?|"
    r"k\.\s?a\.|[xfcdszu]|nan|null|none|missing|unknown|no data|not available|<na>|"
    r"not applicable|confidential|suppressed|withheld)[)\]]?",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"(?:(?:~|≈|ca?\.|circa|approx\.?|about|est\.)\s*|\([a-z]\)\s*|(?:[epr*┴]|Pro|Rv)\s+|\*)?"
    r"(?P<sign>[-+]?)(?P<digits>\d+(?:[.,]\d+|[ '’]\d{2,3}(?!\d))*\.?|[.,]\d+)"
    r"(?P<exponent>[eE][-+]?\d{1,3})?(?P<gap>\s*)(?P<suffix>[^\W\d_]{0,9}\.?)"
    r"(?:\s*\([^\W\d_][^\d)]{0,14}\))?"
)
_SCALES = {
    **dict.fromkeys(["k", "thousand", "tsd", "千"], 1e3),
    **dict.fromkeys(["万", "万人"], 1e4),
    **dict.fromkeys(["lakh", "lakhs"], 1e5),
    **dict.fromkeys(["m", "mn", "mln", "mio", "mill", "million", "millions", "millones"], 1e6),
    **dict.fromkeys(["crore", "crores"], 1e7),
    **dict.fromkeys(["bn", "mrd", "billion", "billions"], 1e9),
}
# The mark that is never a thousands separator in the languages that write these words.
_DECIMAL_BEFORE = dict.fromkeys(["m", "mn", "mln", "mill", "million", "millions"], ".")
_DECIMAL_BEFORE |= dict.fromkeys(["lakh", "lakhs", "crore", "crores", "万", "万人"], ".")
_DECIMAL_BEFORE |= {"mio": ","}
_MORE_THAN_LIVE = 2e10
_FLAG = re.compile(r"[bcdefnprsu]{0,3}|[aiovxz]|est|prov|rev|people|persons|hab|人|명")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}})"
                     rf"(?:[{mark}]\d*)?")
    for mark, group in (".,", ",.")
}  # fmt: skip
_SETTLE = "Settle it with --decimal point or --decimal comma (decimal:)."


class Written(NamedTuple):
    sign: str
    digits: str
    exponent: str
    scale: float
    word: str = ""

    @property
    def marks(self) -> str:
        """The decimal marks under which the digits make sense."""
        fitting = "".join(mark for mark in ".," if _GROUPED[mark].fullmatch(self.digits))
        if len(fitting) == 2 and (self.exponent or self.scale > 1e3):
            shown = "".join(mark for mark in ".," if mark in self.digits)
            sure = self.exponent or shown == _DECIMAL_BEFORE.get(self.word)
            if shown and (sure or 1000 * abs(self.value(shown)) > _MORE_THAN_LIVE):
                return shown
        return fitting

    def value(self, mark: str) -> float:
        plain = re.sub(rf"[^\d{mark}]", "", self.digits).replace(",", ".")
        return float(self.sign + plain + self.exponent) * self.scale


@dataclass(frozen=True)
class Style:
    """What the rest of the file says about its decimal mark."""

    chosen: str | None
    separator: str
    neighbours: list[Column]
    in_persons: bool


class Numbers(NamedTuple):
    values: Floats
    unreadable: Bools
    scaled: Bools  # Written like 1.2M, and so already in persons.
    remark: str = ""

    def times(self, unit: float | Floats) -> "Numbers":
        """Apply persons per unit to the cells that state no scale of their own."""
        if np.all(unit == 1) and not self.scaled.any():
            return self
        persons = self.values * np.where(self.scaled, 1.0, unit)
        whole = np.round(persons)
        # 50616.019 thousand is a whole number of persons, whatever binary arithmetic makes of it.
        exact = np.where(np.isclose(persons, whole, rtol=1e-14, atol=0), whole, persons)
        return self._replace(values=exact)


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text) is not None


@lru_cache(maxsize=2**15)
def split_number(text: str) -> Written | None:
    if len(text) > 60:
        return None
    bare = unicodedata.normalize("NFKC", FOOTNOTE.sub("", text)).replace("−", "-")
    match = _NUMBER.fullmatch(bare.strip("'\u200b\ufeff\u200e "))
    if not match:
        return None
    suffix = match["suffix"].rstrip(".").lower()
    scale = _SCALES.get(suffix, 1.0)
    if suffix == "b" and re.fullmatch(r"\d{1,2}([.,]\d{1,2})?", match["digits"]):
        # After a space, a small b is the usual flag for a break in the series.
        scale = 1.0 if match["gap"] and match["suffix"] == "b" else 1e9
    elif match["suffix"] == "B" and not match["gap"] and re.fullmatch(r"\d\.\d+", match["digits"]):
        scale = 1e9
    if scale == 1 and not _FLAG.fullmatch(suffix):
        return None
    written = Written(match["sign"], match["digits"], match["exponent"] or "", scale, suffix)
    return written if written.marks else None


def parse_numbers(column: Column, rows: Ints, style: Style) -> Numbers:
    nowhere = np.zeros(len(rows), dtype=bool)
    if (plain := _plain_numbers(column, style)) is not None:
        return Numbers(plain, np.isinf(plain), nowhere)
    written = [split_number(text) for text in column.distinct]
    mark, remark = _decimal_mark(column, written, rows, style)
    values = np.array([w.value(mark) if w and mark in w.marks else np.nan for w in written])
    missing = [not w and is_missing(t) for w, t in zip(written, column.distinct, strict=True)]
    unreadable = ~np.isfinite(values) & ~np.array(missing, dtype=bool)
    scaled = column.holds([w is not None and w.scale != 1 for w in written])
    return Numbers(values[column.codes], unreadable[column.codes], scaled, remark)


def _plain_numbers(column: Column, style: Style) -> Floats | None:
    """The fast way, for numbers as a program writes them."""
    if column.typed:
        return np.asarray(column.cells.to_numpy(zero_copy_only=False))
    cells = column.cells
    if not column.filled.all():
        cells = pc.if_else(column.filled, cells, None)
    try:
        values = np.asarray(cells.cast(pa.float64()).to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        return None
    # All the cells' text lies in one buffer, which is far quicker to search than each cell.
    if style.chosen == "." or b"." not in bytes(cells.buffers()[2] or b""):
        return values
    pointed = cells.filter(pc.match_substring(cells, "."))
    if len(pointed) == 0:
        return values
    doubtful = pc.all(pc.match_substring_regex(pointed[:1000], f"^-?{_EITHER_WAY.pattern}$"))
    return None if doubtful.as_py() or style.chosen else values


def _decimal_mark(
    column: Column, written: list[Written | None], rows: Ints, style: Style
) -> tuple[str, str]:
    def example(index: int) -> str:
        return f"'{column.distinct[index]}' in row {rows[np.argmax(column.codes == index)]}"

    if style.chosen:
        return style.chosen, ""
    proof = {w.marks: i for i, w in reversed(list(enumerate(written))) if w and len(w.marks) == 1}
    if len(proof) == 2:
        raise InputError(
            f"{example(proof['.'])} and {example(proof[','])} use different decimal marks. "
            "Write them in the same way."
        )
    doubtful = {i: w for i, w in enumerate(written) if w and _EITHER_WAY.fullmatch(w.digits)}
    if proof or not doubtful:
        mark = next(iter(proof), ".")
        return mark, "decimal commas" if mark == "," else ""
    index, first = next(iter(doubtful.items()))
    shown = first.digits[-4]
    if len({w.digits[-4] for w in doubtful.values()}) == 1:
        groups = _separates_thousands(shown, [w for w in written if w], style)
        if groups is not None:
            mark = ".,".replace(shown, "") if groups else shown
            return mark, f"{first.digits} taken as {first._replace(scale=1).value(mark):g}"
    whole, fraction = first.digits.split(shown)
    raise InputError(
        f"{example(index)} is ambiguous: it could be {whole}{fraction}, with a thousands "
        f"separator, or the decimal {whole}.{fraction}. {_SETTLE}"
    )


def _separates_thousands(shown: str, written: list[Written], style: Style) -> bool | None:
    """Decide on a column in which every mark has just three digits after it."""
    local = {",": ".", ";": ","}.get(style.separator)
    others = _marks_proved(text for column in style.neighbours for text in column.sample)
    if len(others) == 1:
        local = others.pop()
    if any(w.scale > 1e3 and shown in w.digits for w in written):
        # Beside 331 million, which has no decimals, 1,411 million is unlikely to have three.
        whole = any(w.scale > 1e3 and w.digits.isdigit() for w in written)
        if shown == local:
            return None if whole and shown == "." else False
        return True if whole and local else None
    if not style.in_persons:
        return None if local is None or (local, shown) == (",", ".") else shown != local
    # Persons come whole, so a decimal reading is never assumed.
    if shown != (local or "."):
        return True
    unmarked = [int(w.digits) for w in written if w.digits.isdigit()]
    smallest = min(w.value(shown) for w in written if shown in w.digits)
    # A few cells typed as text, such as 548.952(1), among far larger whole numbers.
    largest = max(w.value(shown) for w in written if shown in w.digits)
    if len(unmarked) >= max(4, 0.75 * len(written)) and largest < np.median(unmarked) / 10:
        return True
    return True if unmarked and 50 * smallest < max(unmarked) < 1000 else None


def _marks_proved(texts: Iterable[str]) -> set[str]:
    return {w.marks for w in map(split_number, texts) if w and len(w.marks) == 1}
