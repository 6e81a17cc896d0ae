"""Numbers and lists as people write them. static/text.js does the same for the charts."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from markupsafe import Markup, escape

UNKNOWN = "–"
_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_UNBROKEN = r"\bmid-\d{4}|\(80% range: [^()\x02]*\)"
RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PLAIN_NAMES = {
    "mape": ("Average error", "MAPE"),
    "medape": ("Median error", "MedAPE"),
    "malpe": ("Bias", "MALPE"),
    "smape": ("Symmetric error", "sMAPE"),
    "max_ape": ("Worst error", "max APE"),
    "mae": ("Average miss", "MAE"),
    "mse": ("Squared miss", "MSE"),
    "rmse": ("Typical miss", "RMSE"),
    "r2": ("Variance explained", "R²"),
    "mase": ("Scaled error", "MASE"),
    "coverage_80": ("Inside 80% range", ""),
    "coverage_95": ("Inside 95% range", ""),
    "interval_score": ("Interval score", ""),
    "age_error": ("Error by age", ""),
}


def as_float(value: Any) -> float:
    """Return NaN for every kind of missing value."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def number(value: float, digits: int = 3) -> str:
    """Write 206.1 million, 12,345, 0.0251 or 1.2 × 10⁻⁷."""
    if math.isnan(value):
        return UNKNOWN
    if value < 0:
        return "−" + number(-value, digits)
    if math.isinf(value):
        return "∞"
    if value >= 1e15 or 0 < value < 1e-4:
        mantissa, exponent = f"{value:.1e}".split("e")
        return f"{mantissa} × 10{str(int(exponent)).translate(RAISED)}"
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


def between(low: float, high: float) -> str:
    """Write 287.9 to 313.6 million."""
    return re.sub(r" (\w+illion)( to .* \1)$", r"\2", f"{persons(low)} to {persons(high)}")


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
    ends = " to ".join(_to_place(end, place) for end in (low, high))
    return figure, re.sub(r" (\w+illion)( to .* \1)$", r"\2", ends)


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


def named(label: str) -> str:
    """Mark a model's label in a sentence, where a word such as "auto" would read as prose."""
    return f"\x02{label}\x03"


def as_plain(sentence: str) -> str:
    return re.sub("[\x02\x03]", "", sentence)


def as_html(sentence: str) -> Markup:
    # Not left as Markup, which would escape the tags that are put in.
    safe = re.sub(_UNBROKEN, r'<span class="unbroken">\g<0></span>', str(escape(sentence)))
    return Markup(re.sub("\x02([^\x02\x03]*)\x03", r'<b class="model">\1</b>', safe))


def span(first: float, last: float) -> str:
    return f"{int(first)}" if int(first) == int(last) else f"{int(first)}–{int(last)}"


@dataclass(frozen=True)
class Measure:
    """A metric as run.json describes it."""

    name: str
    summary: str = ""
    unit: str = ""
    best: float = 0.0

    @property
    def title(self) -> str:
        return _PLAIN_NAMES.get(self.name, (self.name, ""))[0]

    @property
    def abbreviation(self) -> str:
        return _PLAIN_NAMES.get(self.name, ("", ""))[1]

    def write(self, value: float, *, decimals: int | None = None) -> str:
        if self.unit == "%":
            decimals = None if abs(value) >= 100 else 1 if self.best else decimals
            return percent(value, signed=self.name == "malpe", decimals=decimals)
        if self.unit == "persons":
            return persons(value)
        # A score such as R² crowds just below its best.
        return f"{value:.4f}" if self.best and 0 < value <= self.best else number(value)
