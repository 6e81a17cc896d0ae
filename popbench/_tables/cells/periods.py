"""Years and dates as people write them. Day or month first is decided for the whole column."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from popbench._core.errors import InputError
from popbench._tables.cells.numbers import FOOTNOTE, split_number
from popbench._tables.cells.vocabulary import fold, without_accents, words

# Elsewhere, a month's short form is too often some other word.
_ABBREVIATING = ("en", "de", "es", "fr", "it", "nl", "pt", "sv")
_IN_FULL = ("cs", "da", "de_AT", "el", "fi", "hu", "id", "nb", "pl", "ro", "ru", "tr", "uk")
_MONTH = r"(?P<name>MONTH)\.?"
_YEAR = r"(?P<year>1\d{3}|2[0-3]\d{2})"
_ANY_YEAR = r"(?P<year>1\d{3}|2[0-3]\d{2}|\d{2})"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th|er|o|°|\.)?"
_QUARTER = r"(?:q|k|t|kw|qtr|quarter) ?0?(?P<quarter>[1-4])"
_CLOCK = r"(?:[t ]\d{1,2}:\d\d[\d:.]*(?: ?[ap]m| ?z| ?utc|[-+][\d:]+)?)?"
_FORMS = (
    rf"{_YEAR}(?P<mark>[-/.]) ?(?P<month>\d\d?)(?P=mark) ?(?P<day>\d\d?){_CLOCK}",
    rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?{_ANY_YEAR}{_CLOCK}",
    rf"{_YEAR} ?[年년] ?(?P<month>\d\d?) ?[月월](?: ?(?P<day>\d\d?) ?[日일])?",
    rf"{_DAY}[- /]?(?:de |of )?{_MONTH}[- /,]*(?:de |del )?{_ANY_YEAR}",
    rf"(?<![a-z]){_MONTH} ?{_DAY}[, ]+{_YEAR}",
    rf"{_YEAR}[- ,]+{_DAY} {_MONTH}(?![a-z])",
    rf"{_YEAR}[- ,/]*{_MONTH}(?![a-z])(?: {_DAY})?",
    rf"(?<![a-z]){_MONTH}[- /,]*(?:de )?{_YEAR}",
    rf"^{_MONTH}-(?P<year>\d\d)$",
    rf"{_YEAR}[- :/]?{_QUARTER}",
    rf"(?<![a-z]){_QUARTER}[- /,]*{_YEAR}",
    rf"(?P<quarter>[1-4])(?:st|nd|rd|th|er|e|o|\.)? ?(?:q|t|quarter|quartal|trimestre)"
    rf"[- /]*(?:de )?{_YEAR}",
    rf"{_YEAR}-?(?:mm?| m)(?P<month>\d\d?)",
    rf"{_YEAR}-?[sh](?P<half>[12])",
    rf"{_YEAR}[-/–](?P<next>\d\d|\d{{4}})",
    rf"{_YEAR}-(?P<month>\d)",
    rf"^{_YEAR}\.(?P<month>0[1-9]|1[0-2]?)$",
    rf"(?<![a-z])(?P<month>\d\d?)[-/]{_YEAR}",
    rf"{_YEAR}(?:jj00|[.,][05]0*|-a1)?",
)
_QUALIFIERS = words("date_qualifier")
_ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018, "民國": 1911}
_ERAS |= {"พ.ศ.": -543, "ปี": -543}
_ERA = re.compile(rf"({'|'.join(map(re.escape, _ERAS))}) ?(\d{{1,4}}|元)")
BUDDHIST_YEAR = re.compile(r"25[0-8]\d")
_TAIWANESE = re.compile(r"^1[0-3]\d(?= ?年)")
_UNDERSCORED = re.compile(r"^(\d{4})_(0[1-9]|1[0-2])_([0-3]\d)$")
_WORD = re.compile(r"[^\W\d]{3}")
_POINTED = re.compile(r"[12]\d{3}\.\d+")
_SPREADSHEET_DAY_ZERO = dt.date(1899, 12, 30)


@cache
def months() -> dict[str, int]:
    """Return each month's number by its folded names, which are slow to load and seldom needed."""
    from babel import Locale

    numbers = {"mrz": 3, "fev": 2}  # As spreadsheets write them.
    for language in (*_IN_FULL, *_ABBREVIATING):
        widths = ("wide", "abbreviated") if language in _ABBREVIATING else ("wide",)
        for names in Locale(*language.split("_")).months.values():
            numbers |= {fold(name): n for width in widths for n, name in names[width].items()}
    return numbers


@cache
def _forms(*, named: bool) -> list[re.Pattern[str]]:
    names = "|".join(sorted(months(), key=len, reverse=True)) if named else ""
    forms = (form.replace("MONTH", names) for form in _FORMS if named or _MONTH not in form)
    return [re.compile(rf"(?<!\d)(?:{form})(?!\d)") for form in forms]


class Period(NamedTuple):
    """A year, with a month and day unless it is bare. `doubt` says what a column must settle."""

    year: int
    month: int = 0
    day: int = 0
    doubt: str = ""
    short_year: bool = False

    @property
    def iso(self) -> str:
        return f"{self.year:04}-{self.month:02}-{self.day:02}" if self.month else ""


@lru_cache(maxsize=2**15)
def header_period(text: str) -> tuple[Period, str] | None:
    """Find the one period in a text such as POPESTIMATE2010, and return the rest beside it."""
    if len(text) <= 200 and not text.isascii():
        text = _ERA.sub(_common_era, _TAIWANESE.sub(r"民國\g<0>", text))
    if len(text) > 200 or not re.search(r"\d\d", text):
        return None
    plain = without_accents(FOOTNOTE.sub("", text) or text)
    plain = _UNDERSCORED.sub(r"\1-\2-\3", plain)
    plain = " ".join(plain.lower().replace("_", " ").split())
    for form in _forms(named=_WORD.search(plain) is not None):
        if match := form.search(plain):
            rest = f"{plain[: match.start()]} {plain[match.end() :]}"
            period = _period(match.groupdict())
            if period is None or re.search(r"(?<!\d)(?:1[5-9]|20)\d\d(?!\d)", rest):
                return None
            return period, fold(rest)
    return None


def with_eras(texts: Iterable[str]) -> list[str]:
    """Give the 7 and 12 under 平成2年 their era, which is written only where it changes."""
    era, found = "", []
    for text in texts:
        era = match[1] if (match := _ERA.match(text)) else era
        found.append(era + text if re.fullmatch(r"\d\d?年?", text) else text)
    return found


def _common_era(found: re.Match[str]) -> str:
    year = _ERAS[found[1]] + (1 if found[2] == "元" else int(found[2]))
    return str(year) if 1800 < year < 2200 else found[0]


def _period(found: dict[str, str | None]) -> Period | None:
    number = {key: int(text) for key, text in found.items() if text and text.isdigit()}
    year, short = number["year"], number["year"] < 100
    if short:
        year += 2000 if 2000 + year <= dt.date.today().year else 1900
    if "first" in number:
        doubt = "" if found["mark"] == "." and number["second"] <= 12 else "order"
        return Period(year, number["second"], number["first"], doubt, short)
    if "next" in number:
        follows = number["next"] in (year + 1, (year + 1) % 100)
        if 1 <= number["next"] <= 12:
            return Period(year, number["next"], 1, "month or split" if follows else "")
        return Period(year, doubt="split") if follows else None
    month = months()[name] if (name := found.get("name")) else number.get("month")
    if "quarter" in number or "half" in number:
        month = 3 * number["quarter"] - 2 if "quarter" in number else 6 * number["half"] - 5
    if month is None:
        return Period(year)
    return Period(year, month, number.get("day", 1), "", short) if month else None


@lru_cache(maxsize=2**15)
def cell_period(text: str) -> Period | None:
    """Read a cell that holds a period and no more, apart from flags and footnote marks."""
    found = header_period(re.sub(r"(?<=\d)\s*\(\D*\)$", "", text))
    if found is None or _QUALIFIERS.removed_from(found[1]) or text.startswith(("-", "+")):
        return None
    return found[0]


def known_period(text: str, *, years: bool = False) -> Period | None:
    """Read a cell of a column that is known to hold time, where a plain number can be a date."""
    if period := cell_period(text):
        return period
    if packed := re.fullmatch(r"([12]\d{3})(0[1-9]|1[0-2])(\d\d)?", text):
        return Period(int(packed[1]), int(packed[2]), int(packed[3] or 1))
    if _POINTED.fullmatch(text):
        return _decimal_year(text)
    written = split_number(re.sub(r"^([12])\.(\d{3})$", r"\1\2", text))
    if written is None or written.scale != 1:
        return None
    number = written.value(written.marks[0])
    if number.is_integer() and -10_000 <= number <= (9999 if years else 2500):
        return Period(int(number))
    if 2500 < number < 110_000:
        day = _SPREADSHEET_DAY_ZERO + dt.timedelta(int(number))
        return Period(day.year, day.month, day.day, "serial")
    return None


def _decimal_year(text: str) -> Period:
    """A whole number of twelfths is the first of a month, as R's time series count them."""
    year, fraction = divmod(float(text), 1)
    if abs(12 * fraction - round(12 * fraction)) < 0.011 and round(12 * fraction) < 12:
        return Period(int(year), round(12 * fraction) + 1, 1)
    day = dt.date(int(year), 1, 1) + dt.timedelta(min(int(fraction * 365.25), 364))
    return Period(day.year, day.month, day.day)


def _settle_points(
    texts: Sequence[str], periods: Sequence[Period | None], remarks: list[str]
) -> list[Period | None]:
    """Decide for the whole column whether 2001.10 is October or a tenth into the year."""
    pointed = [text for text in texts if _POINTED.fullmatch(text)]
    digits = {text[5:] for text in pointed}
    years = {text[:4] for text in texts if re.fullmatch(r"\d{4}(\.\d+)?", text)}
    plain = len(years) == sum(map(bool, texts))
    if {text.rstrip("0") for text in digits} <= ({"", "5"} if plain else {""}):
        return list(periods)
    # A spreadsheet writes October as 2001.1.
    monthly = {f"{month:02}" for month in range(1, 13)} | ({"1"} if len(digits) > 1 else set())
    if digits <= monthly:
        remarks.append(f"{pointed[0]} taken as a year and a month")
        found = {t: Period(int(t[:4]), int(t[5:].ljust(2, "0")), 1) for t in pointed}
    else:
        remarks.append("dates taken as decimal years")
        found = {t: _decimal_year(t) for t in texts if t in years or _POINTED.fullmatch(t)}
    return [found.get(text, period) for text, period in zip(texts, periods, strict=True)]


def settle(
    texts: Sequence[str], periods: Sequence[Period | None], order: str | None, remarks: list[str]
) -> list[Period | None]:
    """Resolve what single cells leave open. An impossible date becomes None."""
    periods = _settle_points(texts, periods, remarks)
    if all(BUDDHIST_YEAR.fullmatch(text) for text in texts if text) and any(texts):
        remarks.append("years taken as of the Buddhist era")
        periods = [Period(int(text) - 543) if text else None for text in texts]
    present = {text: period for text, period in zip(texts, periods, strict=True) if period}
    doubts = {period.doubt for period in present.values()}
    if present and all(re.fullmatch(r"\d\d", text) for text in present):
        raise InputError(f"the year '{next(iter(present))}' has no century. Write years in full.")
    unordered = {text: period for text, period in present.items() if period.doubt == "order"}
    swap = bool(unordered) and (order or _find_order(unordered)) == "month-first"
    split = _are_split_years(present, remarks)
    if unordered:
        remarks.append(f"dates {'month' if swap else 'day'} first")
    if "serial" in doubts:
        remarks.append("dates taken as spreadsheet day numbers")
    if any(period.short_year for period in present.values()):
        remarks.append("two-digit years taken as within the last 100 years")

    def settled(period: Period) -> Period | None:
        year, month, day = period[:3]
        if period in strays:
            return None
        if (not month and not day) or (split and period.doubt == "month or split"):
            return Period(year)
        if (swap and period.doubt == "order") or (order == "month-first" and period in dotted):
            month, day = day, month
        try:
            dt.date(year, month, day)
        except ValueError:
            return None
        return Period(year, month, day)

    strays = _strays(set(present.values()))
    dotted = {p for text, p in present.items() if re.match(r"\d\d?\.\d\d?\.", text)}
    return [period and settled(period) for period in periods]


def _are_split_years(periods: dict[str, Period], remarks: list[str]) -> bool:
    """Decide for the whole column whether 2010/11 is a split year or November 2010."""
    either = [text for text, period in periods.items() if period.doubt == "month or split"]
    monthly = [text for text, p in periods.items() if p.month and p.doubt != "month or split"]
    # Alone, 2010-11 is the ISO form of a month.
    iso = len(periods) == 1 and any("-" in text for text in either)
    if any(p.doubt == "split" for p in periods.values()) or (either and not monthly and not iso):
        remarks.append("a split year such as 2019/20 taken as its first year")
        return True
    if either and not any(len(text) == len(either[0]) for text in monthly):
        remarks.append(f"{either[0]} taken as a year and a month")
    return False


def _strays(periods: set[Period]) -> set[Period]:
    """Among ordinary years, 20000 is no spreadsheet date and a lone 200 is no ancient year."""
    years = [period.year for period in periods if not period.month]
    serial = {period for period in periods if period.doubt == "serial"}
    strays = serial if years and len(serial) <= len(years) else set()
    early = [year for year in years if year < 1600]
    if early and 0 < min(early) <= max(early) < 100 and len(early) < len(years):
        strays |= set(map(Period, early))  # Years of an era, or without their century.
    if len(early) == 1 and 0 < early[0] < 1000 and len(periods) > 1:
        strays.add(Period(early[0]))
    return strays


def _find_order(dates: dict[str, Period]) -> str:
    day_first = next((text for text, date in dates.items() if date.day > 12), None)
    month_first = next((text for text, date in dates.items() if date.month > 12), None)
    if day_first and month_first and day_first != month_first:
        raise InputError(
            f"'{day_first}' has the day first and '{month_first}' the month. "
            "Write all dates in one way, such as 2020-07-01."
        )
    doubtful = next((text for text, date in dates.items() if date.day != date.month), None)
    if day_first or month_first or doubtful is None:
        return "month-first" if month_first else "day-first"
    # Firsts of the month through the year are a monthly series, not a few days of each January.
    firsts, seconds = {d.day for d in dates.values()}, {d.month for d in dates.values()}
    if len(dates) >= 3 * len({date.year for date in dates.values()}):
        if firsts == {1} and len(seconds) >= 4:
            return "day-first"
        if seconds == {1} and len(firsts) >= 4:
            return "month-first"
    raise InputError(
        f"the date '{doubtful}' is ambiguous: it could have the day or the month first. "
        "Settle it with --dates day-first or --dates month-first (dates:)."
    )
