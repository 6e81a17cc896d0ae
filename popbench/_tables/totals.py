"""Find the publisher's totals. A false mark would drop a real place, so proof is asked for."""

import re

import numpy as np

from popbench._tables import words
from popbench._tables.grid import Floats, Ints, Mask
from popbench._tables.places import Places

_SIDE = "(?:north|south|east|west|central|middle)(?:ern)?"
_GROUP = re.compile(
    r"(?:world|earth|monde|mundo|welt|africa|asia|europe|oceania|americas|"
    rf"(?:{_SIDE} ){{1,2}}(?:asia|europe|america)|(?:northern|eastern|western|middle|southern|"
    r"sub saharan) africa|latin america(?: (?:and )?(?:the )?caribbean)?)(?: un| who| wb)?|"
    r"(?:european union|euro area|eurozone|oecd|arab world|european economic area|"
    r"european free trade association)\b.*|(?:eu|ea) \d\d(?: \d{4})?|g (?:7|20)|"
    r"(?:(?:low|high|lower|upper|middle) )+income\b.*|(?:more|less|least) developed .*|"
    r"total (?:nacional|national|general|geral|pais|population)|national total|all .+s|"
    r".+ totals?|total .+|whole country|hela riket|riket|全国|전국"
)
_GROUP_HINT = re.compile(
    r"(?i)world|earth|m[ou]nd|welt|frica|asia|euro|ocea|meric|oecd|^e[ua]|^g ?\d|income|develop|"
    r"tot|all|whole|riket|sum|gesamt|ensemble|samt|alt|[^\x00-\x7f]|razem|celkem|toplam|jumlah"
)
_MOST_SERIES = 20_000
_MOST_PARTS = 1_000
_BY_CHANCE = 0.01


def find_totals(places: Places, when: Ints, values: Floats, *, tidy: bool) -> Mask:
    """In a tidy table, which can mark its own, only names and the grand total count."""
    totals = places.above_others | np.array([_names_a_group(name) for name in places.names])
    count = len(places.series)
    if count < 3 or count > _MOST_SERIES:
        return totals
    matrix = _matrix(places.codes, when, values, count)
    if not tidy:
        totals |= _by_code(places.series, matrix)
        totals |= _by_order(matrix) | _by_order(matrix[::-1])[::-1]
    return totals | _grand_total(matrix, totals, fewest_parts=5 if tidy else 3)


def _names_a_group(name: str) -> bool:
    if not _GROUP_HINT.search(name):
        return False
    return _GROUP.fullmatch(words.fold(name)) is not None or words.TOTAL.make_up(name)


def _matrix(codes: Ints, when: Ints, values: Floats, count: int) -> Floats:
    """Lay out the values at up to eight of the best-covered dates, one series to a row."""
    coverage = np.bincount(when)
    dates = np.flatnonzero(coverage >= 0.9 * coverage.max())
    dates = dates[np.unique(np.linspace(0, len(dates) - 1, 8).astype(int))]
    slot = np.full(len(coverage), -1)
    slot[dates] = np.arange(len(dates))
    used = slot[when] >= 0
    matrix = np.full((count, len(dates)), np.nan)
    matrix[codes[used], slot[when[used]]] = values[used]
    return matrix


def _rounding_step(matrix: Floats) -> float:
    present = matrix[np.isfinite(matrix)]
    steps = (10.0**power for power in range(6, 0, -1))
    return next((step for step in steps if not (present % step).any()), 1.0)


def _adds_up(total: Floats, parts: Floats, step: float, tries: int) -> bool:
    """Say whether the parts give the total at every date, more closely than chance would."""
    known = np.isfinite(total)
    sums, total = np.nansum(parts, axis=0)[known], total[known]
    gap = np.abs(sums - total).max(initial=0)
    if not known.any() or total.min() <= 0 or gap > step * (1 + np.sqrt(len(parts))):
        return False
    closeness = (2 * gap + step) / (total.mean() / len(parts))
    further_dates = min(len(np.unique(total)) - 1, 2)
    return bool(tries * closeness * min(100 * closeness, 1) ** further_dates < _BY_CHANCE)


def _by_order(matrix: Floats) -> Mask:
    """Find each series that is the sum of those that follow it, from the lowest level up."""
    totals = np.zeros(len(matrix), dtype=bool)
    step, filled = _rounding_step(matrix), np.nan_to_num(matrix)
    tops: list[int] = []  # Series below the current one that are not yet part of a total.
    twins = []

    def run_of_parts(series: int, skip: int = 0) -> list[int]:
        following = tops[: len(tops) - skip][: -_MOST_PARTS - 1 : -1]
        date = np.argmax(filled[series])
        sums = np.cumsum(filled[following, date])
        parts = following[: np.argmin(np.abs(sums - filled[series, date])) + 1] if following else []
        return parts if parts and _adds_up(matrix[series], matrix[parts], step, len(matrix)) else []

    for series in reversed(range(len(matrix))):
        parts = run_of_parts(series)
        if len(parts) == 1:
            twins.append(series)
        totals[series] = len(parts) > 1
        # A country may be followed by its regions, and then by all its states.
        while len(parts) > 1 and (second := run_of_parts(series, skip=len(parts))):
            totals[min(parts, second, key=len)] = True
            del tops[-len(parts) :]
            parts = second
        del tops[len(tops) - len(parts) :]
        tops.append(series)
    if totals.sum() > 1:  # A region with a single district, among regions with several.
        totals[twins] = True
    return totals


def _by_code(series: list[str], matrix: Floats) -> Mask:
    """Find codes that stand above others, as 36000 does above 36001 and DE1 above DE11."""
    totals = np.zeros(len(series), dtype=bool)
    order = np.argsort(series)
    ordered = np.array(series)[order]
    for index in sorted(range(len(series)), key=lambda i: -len(series[i].rstrip("0"))):
        code = series[index]
        padded = code.isdigit() and (code.endswith("000") or not code.strip("0"))
        stem = (code[:-3] if code.strip("0") else "") if padded else code
        start, stop = np.searchsorted(ordered, [stem, stem + "\uffff"])
        if stop - start < 2 or " " in code or not np.isfinite(matrix[index]).any():
            continue
        below = [i for i in order[start:stop] if i != index and not totals[i]]
        ratio = np.nansum(matrix[below], axis=0) / np.where(
            matrix[index] > 0, matrix[index], np.nan
        )
        ratio = ratio[np.isfinite(ratio)]
        if padded:
            totals[index] = len(below) > 1 and len(ratio) > 0 and ratio.max() < 1.01
        else:
            totals[index] = len(ratio) > 0 and np.abs(ratio - 1).max() < 1e-3
    return totals


def _grand_total(matrix: Floats, known: Mask, fewest_parts: int) -> Mask:
    """Find the one series that is the sum of all the others, wherever it stands."""
    found = np.zeros(len(matrix), dtype=bool)
    rest = np.flatnonzero(~known)
    if len(rest) <= fewest_parts:
        return found
    largest = rest[np.argmax(np.nan_to_num(matrix[rest]).max(axis=1))]
    total, parts = matrix[largest], matrix[rest[rest != largest]]
    # Publishers' parts often miss their total by a little: rounding, or persons of no fixed place.
    close = np.abs(np.nansum(parts, axis=0) - total) < 0.002 * total
    nearly = len(parts) >= 5 and len(np.unique(total)) > 1 and close.all()
    found[largest] = nearly or _adds_up(total, parts, _rounding_step(matrix), 1)
    return found
