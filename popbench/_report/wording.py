"""Numbers and lists as people write them. page/static/text.js does the same for the charts."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from markupsafe import Markup, escape

from popbench._results.run_record import MetricRecord

UNKNOWN = "–"
SIGNIFICANCE = 0.05
_MONTHS = "January February March April May June July August September October November December"
_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_UNBROKEN = r"\bmid-\d{4}|\(80% range: [^()\x02]*\),?"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LONGEST_NAME = 60


def number(value: float, digits: int = 3) -> str:
    """Write 206.1 million, 12,345, 0.0251 or 1.2 × 10⁻⁷."""
    if math.isnan(value):
        return UNKNOWN
    if value < 0:
        return "−" + number(-value, digits)
    if math.isinf(value):
        return "∞"
    if value >= 1e15 or 0 < value < 1e-4:
        return significant(value, 2, plain_below=0)
    for scale, word in _SCALES:
        if value >= scale * 0.99995 and value >= 999_999.5:
            return f"{value / scale:.{2 if value < 9.995 * scale else 1}f} {word}"
    if float(f"{value:.{digits}g}") >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def persons(value: float) -> str:
    return number(round(value) if 10 <= abs(value) < 1e6 else value)


def percent(value: float, *, signed: bool = False, decimals: int | None = None) -> str:
    """Write a value that is already in percent."""
    if math.isnan(value):
        return UNKNOWN
    size = abs(value)
    if decimals is None:
        decimals = 0 if size >= 99.95 else 2 if 0 < size < 0.995 else 1
    text = number(size) if size >= 1e6 else f"{size:,.{decimals}f}"
    sign = "" if not text.strip("0.") else "−" if value < 0 else "+" if signed else ""
    return f"{sign}{text}%"


def skill(fraction: float) -> str:
    """Write a skill, never rounding an imperfect one up to 100%."""
    if 0.9995 <= fraction < 1:
        return ">99.9%"
    return percent(100 * fraction, decimals=1 if 0.0005 <= abs(fraction) < 1 else 0)


def between(low: float, high: float, write: Callable[[float], str] = persons) -> str:
    """Write 287.9 to 313.6 million."""
    if math.isnan(low) or math.isnan(high):
        return UNKNOWN
    return re.sub(r" (\w+illion)( to .* \1)$", r"\2", f"{write(low)} to {write(high)}")


def as_supported(value: float, low: float, high: float) -> tuple[str, str]:
    """Write a figure and its range with no more digits than the range supports."""
    if not 0 < value < math.inf:
        return persons(value), "" if math.isnan(high - low) else between(low, high)
    size = math.floor(math.log10(value))
    supported = math.floor(math.log10((high - low) / 4)) if 0 < high - low < math.inf else size - 2
    place = min(max(supported, size - 3, 0 if value >= 20 else -2), size - 1)
    figure = _to_place(value, place)
    if math.isnan(high - low):
        return figure, ""
    return figure, between(low, high, partial(_to_place, place=place))


def _to_place(value: float, place: int) -> str:
    """Round to a power of ten, but keep two digits of a far smaller or larger limit."""
    if 0 < value < math.inf:
        size = math.floor(math.log10(value))
        place = min(max(place, size - 3), size - 1 if value >= 10 else place)
    value = round(value, -place)
    for scale, word in _SCALES:
        if scale <= value < 1e15:
            return f"{value / scale:.{max(round(math.log10(scale)) - place, 0)}f} {word}"
    return f"{value:,.{max(-place, 0)}f}" if value < 1e6 else number(value)


def estimate(value: float, stderr: float) -> str:
    """Write a value to the precision of its standard error, which keeps two digits."""
    if not 0 < stderr < math.inf:
        return number(value, 4) + ("" if math.isnan(stderr) else f" ± {number(stderr)}")
    decimals = 1 - int(f"{stderr:.1e}".split("e")[1])
    if 0 <= decimals <= 7 and abs(value) < 1e6:
        return f"{value:,.{decimals}f} ± {stderr:.{decimals}f}".replace("-", "−")
    rounded = float(f"{stderr:.1e}") if stderr < 1e6 else stderr
    return f"{number(value, 4)} ± {number(rounded, 2)}"


def fixed(value: float, decimals: int = 0) -> str:
    if not abs(value) < (1e6 if decimals else 1e12):
        return significant(value, 3, plain_below=0)
    return f"{value:z,.{decimals}f}".replace("-", "−")


def significant(value: float, digits: int, plain_below: float = 1e12) -> str:
    if not math.isfinite(value) or value == 0:
        return number(value)
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if 1e-4 <= abs(value) < plain_below:
        return f"{value:,.{max(digits - 1 - int(exponent), 0)}f}".replace("-", "−")
    return f"{mantissa.replace('-', '−')} × 10{str(int(exponent)).translate(_RAISED)}"


def _every_digit(value: float) -> str:
    """Write whole persons, unless the table is in a unit so large that they would all round off."""
    return fixed(value, 2 if abs(value) < 10 and value % 1 else 0)


def _p_value(value: float) -> str:
    """Rounding must not carry a value across the level that decides a verdict."""
    if value < 0.001 or value < SIGNIFICANCE <= round(value, 3):
        return f"<{max(round(value, 3), 0.001):.3f}"
    return fixed(value, 3)


class Format(NamedTuple):
    """How a column's numbers are written. Each function takes a row's one or two numbers."""

    screen: Callable[..., str]
    paper: Callable[..., str]
    excel: str
    unit: str = ""
    """Goes in the heading in a paper or a workbook, whose cells are bare numbers."""
    parts: tuple[str, ...] = ("{}",)
    """A workbook gives each number a column, and makes its heading from these."""

    @classmethod
    def plain(cls, write: Callable[[float], str], excel: str) -> Format:
        return cls(write, write, excel)

    @classmethod
    def decimals(cls, places: int) -> Format:
        return cls.plain(partial(fixed, decimals=places), f"#,##0.{'0' * places}".rstrip("."))

    @classmethod
    def of(cls, metric: MetricRecord) -> Format:
        screen = partial(score, metric, decimals=2)
        if metric.unit == "%":
            return cls(screen, partial(fixed, decimals=1 if metric.best else 2), "#,##0.00", "%")
        paper = partial(fixed, decimals=4) if metric.best else partial(significant, digits=3)
        return cls(screen, paper, "#,##0" if metric.unit == "persons" else "#,##0.00")

    def interval(self) -> Format:
        screen, paper = (partial(between, write=write) for write in (self.screen, self.paper))
        return self._replace(screen=screen, paper=paper, parts=("{}, low", "{}, high"))


WHOLE = Format.decimals(0)
YEAR = Format.plain(lambda year: UNKNOWN if math.isnan(year) else f"{year:.0f}", "0")
PERSONS = Format(persons, _every_digit, "#,##0")
PERCENT = Format(percent, partial(fixed, decimals=2), "#,##0.0", "%")
SKILL = Format(skill, partial(fixed, decimals=3), "0.0%")
P_VALUE = Format.plain(_p_value, "0.000")


def score(metric: MetricRecord, value: float, decimals: int | None = None) -> str:
    if metric.unit == "%":
        decimals = None if abs(value) >= 100 else 1 if metric.best else decimals
        return percent(value, signed=metric.signed, decimals=decimals)
    if metric.unit == "persons":
        return persons(value)
    # A score such as R² crowds just below its best.
    return f"{value:.4f}" if metric.best and 0 < value <= metric.best else number(value)


def count(amount: float, noun: str, plural: str = "") -> str:
    return f"{amount:,.0f} {noun if amount == 1 else plural or noun + 's'}"


def ordinal(rank: int) -> str:
    ending = "th" if 10 < rank % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}.get(rank % 10, "th")
    return f"{rank}{ending}"


def series_of(items: Sequence[object], limit: int = 4) -> str:
    """Write "a, b and c", or "a, b, c and 5 others"."""
    words = [str(item) for item in items]
    if len(words) > limit:
        words = [*words[: limit - 1], count(len(words) - limit + 1, "other")]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def years_in_brief(years: Sequence[object]) -> str:
    if len(years) <= 4:
        return series_of(years)
    return f"{years[0]} to {years[-1]} ({len(years)} in all)"


def joined(*sentences: str | None) -> str:
    return " ".join(filter(None, sentences))


def short(name: str, most: int = _LONGEST_NAME) -> str:
    """Cut the middle from a long name, since labels often differ only at the end."""
    half = most // 2
    return name if len(name) <= most else f"{name[:half]}…{name[1 - half :]}"


def named(label: str) -> str:
    """Mark a model's label in a sentence, where a word such as "auto" would read as prose."""
    return f"\x02{label}\x03"


def as_plain(sentence: str) -> str:
    return re.sub("[\x02\x03]", "", sentence)


def as_html(sentence: str) -> Markup:
    # Not left as Markup, which would escape the tags that are put in.
    safe = re.sub(_UNBROKEN, r'<span class="unbroken">\g<0></span>', str(escape(sentence)))
    return Markup(re.sub("\x02([^\x02\x03]*)\x03", r'<b class="model">\1</b>', safe))


def day_in_words(moment: str) -> str:
    """Not strftime, whose month names follow the locale."""
    day = dt.datetime.fromisoformat(moment)
    return f"{day.day} {_MONTHS.split()[day.month - 1]} {day.year}"


def span(first: float, last: float) -> str:
    return f"{int(first)}" if int(first) == int(last) else f"{int(first)}–{int(last)}"
