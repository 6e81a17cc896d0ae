"""Find the publisher's totals. A false mark would drop a real place, so proof is asked for."""

import re
from bisect import bisect_left
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Floats, Ints, Mask
from popbench._tables.tidy.places import Places

_SIDE = "(?:north|south|east|west|central|middle)(?:ern)?"
_TOTAL = re.compile(
    r"(?:.+ )?(?:sub ?)?totals?|total .+|(?:the )?whole country|hela riket|全国|전국"
)
_WHOLE = re.compile(r"world|earth|monde|mundo|welt|riket|hele landet|koko maa|all .+")
_GROUP = re.compile(
    rf"(?:africa|asia|europe|oceania|americas|(?:{_SIDE} ){{1,2}}(?:asia|europe|america)|"
    r"(?:northern|eastern|western|middle|southern|sub saharan) africa|"
    rf"africa {_SIDE} and {_SIDE}|east asia (?:and )?pacific|europe (?:and )?central asia|"
    r"middle east (?:and )?north africa.*|central europe and the baltics|"
    r"latin america(?: (?:and )?(?:the )?caribbean)?)(?: un| who| wb| region| excl.*)?"
)
_UNION = re.compile(
    r"(?:european union|euro area|eurozone|oecd|arab world|european economic area|"
    r"european free trade association)\b.*|(?:eu|ea|eea) \d\d(?: \d{4})?|efta|"
    r"(?:ida|ibrd) (?:only|blend|ibrd total)|.* demographic dividend|(?:.+ )?small states|"
    r"heavily indebted poor countries.*|fragile and conflict affected situations|"
    r".* (?:excluding high income|ida ibrd(?: countries)?)|"
    r"(?:(?:low|high|lower|upper|middle) )+income\b.*|(?:more|less|least) developed .*|"
    r".*(?:developing|advanced) (?:countries|states|economies).*|asean(?: \d+)?|g (?:7|20)|"
    r"emerging and developing .*"
)
_WORTH_FOLDING = (
    r"world|earth|m[ou]nd|welt|frica|asia|euro|ocea|meric|oecd|^e[ua]|income|develop|tot|^all|"
    r"ibrd|^ida |advanced|asean|^g.?\d|efta|^eea|dividend|small st|indebted|fragile|"
    r"whole|riket|^hele|^koko|^sum|gesamt|ensemble|samt|alt$|[^\x00-\x7f]|razem|celkem|toplam"
)
_CODE = re.compile(r"[A-Z\d_-]+")
_MOST_SERIES = 50_000
_BY_CHANCE = 0.01
_SMALLEST_GROUP = 1e6


def find_totals(places: Places, when: Ints, values: Floats, *, tidy: bool) -> Mask:
    """In a tidy table, which can mark its own, codes and the order of rows prove nothing."""
    count = len(places.series)
    matrix = _matrix(places.codes, when, values, count)
    totals = places.above_others | _by_name(
        places.names, _typical_sizes(matrix, places.codes, values)
    )
    if count < 3:
        return totals
    totals |= _by_parent(places, matrix)
    for kinds in places.kinds:
        totals |= _by_kind(kinds, matrix)
    if not tidy and count <= _MOST_SERIES:
        totals |= _by_code(places.series, matrix)
        totals |= _by_order(matrix) | _by_order(matrix[::-1])[::-1]
        rest = np.flatnonzero(~totals).tolist()
        if inner := _inside_others(places.series, rest):
            totals |= _grand_total(matrix, totals | np.isin(np.arange(count), inner), 5)
    return totals | _grand_total(matrix, totals, fewest_parts=5 if tidy else 3)


def _typical_sizes(matrix: Floats, codes: Ints, values: Floats) -> Floats:
    """Take a middle value, so that one mistyped cell does not make a place the largest."""
    largest = np.zeros(len(matrix))
    np.fmax.at(largest, codes, values)
    known = (~np.isnan(matrix)).sum(axis=1)
    middle = np.sort(matrix, axis=1)[np.arange(len(matrix)), (known - 1) // 2]
    return np.where(known > 0, middle, largest)


def _by_name(names: list[str], sizes: Floats) -> Mask:
    """There are towns called Earth, Asia and All Saints, so size must bear such a name out."""
    worth = pc.match_substring_regex(pa.array(names, pa.string()), _WORTH_FOLDING, ignore_case=True)
    folded = {index: vocabulary.fold(names[index]) for index in np.flatnonzero(worth)}

    def called(fits: Callable[[str], object]) -> Mask:
        found = np.zeros(len(names), dtype=bool)
        found[[index for index, name in folded.items() if fits(name)]] = True
        return found

    summed = called(vocabulary.TOTAL.make_up)
    whole = (called(_WHOLE.fullmatch) | summed) & (sizes == sizes.max())
    totals: Mask = called(_TOTAL.fullmatch) | called(_UNION.fullmatch) | whole
    groups = called(_GROUP.fullmatch) & ((sizes >= _SMALLEST_GROUP) | whole.any())
    # In a table of continents alone, the continents are the places.
    return totals if (totals | groups).all() else totals | groups


def _by_parent(places: Places, matrix: Floats) -> Mask:
    """Find each series that others name as their parent, and add up to."""
    totals = np.zeros(len(matrix), dtype=bool)
    if set(places.parents or []).isdisjoint([*places.names, *places.series]):
        return totals
    position = {text: i for texts in (places.names, places.series) for i, text in enumerate(texts)}
    children: dict[int, list[int]] = {}
    for child, parent in enumerate(places.parents or []):
        if position.get(parent, child) != child:
            children.setdefault(position[parent], []).append(child)
    for index, below in children.items():
        totals[index] = _is_about_one(_shares(matrix, index, below), 0.02)
    return totals


def _by_kind(kinds: Ints, matrix: Floats) -> Mask:
    """Find the kinds of area, such as regions, that hold the same people as the commonest kind."""
    counts = np.bincount(kinds)
    sums = np.array([np.nansum(matrix[kinds == kind], axis=0) for kind in range(len(counts))])
    commonest = int(counts.argmax())
    coarse = [
        kind
        for kind in np.flatnonzero(2 * counts <= counts[commonest]).tolist()
        if _is_about_one(_shares(sums, commonest, [kind]), 0.03)
    ]
    return np.isin(kinds, coarse)


def _shares(matrix: Floats, total: int, parts: list[int]) -> Floats:
    known = matrix[total] > 0
    shares: Floats = np.nansum(matrix[parts], axis=0)[known] / matrix[total, known]
    return shares


def _is_about_one(shares: Floats, tolerance: float) -> bool:
    return len(shares) > 0 and bool(np.abs(shares - 1).max() < tolerance)


def _matrix(codes: Ints, when: Ints, values: Floats, count: int) -> Floats:
    """Lay out the values at up to eight of the best-covered dates, one series to a row."""
    coverage = np.bincount(when)
    dates = np.flatnonzero(coverage >= 0.9 * coverage.max())
    dates = dates[np.unique(np.linspace(0, len(dates) - 1, 8).astype(int))]
    slot = np.full(len(coverage), -1)
    slot[dates] = np.arange(len(dates))
    used = np.flatnonzero((slot >= 0)[when])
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
    sizes = np.nansum(parts, axis=1)
    multiples = sizes / max(sizes.min(), 1)
    if len(parts) > 1 and np.abs(multiples - multiples.round()).max() < 1e-3 and sizes.min() > 9:
        return False  # Examples are made up as 1, 2 and 3 times one series.
    closeness = (2 * gap + step) / (total.mean() / len(parts))
    further_dates = min(len(np.unique(total)) - 1, 2)
    return bool(tries * closeness * min(100 * closeness, 1) ** further_dates < _BY_CHANCE)


def _by_order(matrix: Floats) -> Mask:
    """Find each series that is the sum of those that follow it, from the lowest level up."""
    totals = np.zeros(len(matrix), dtype=bool)
    step, filled = _rounding_step(matrix), np.nan_to_num(matrix)
    tops: list[int] = []  # A stack of the series below that are not yet part of a total.
    running = np.zeros((matrix.shape[1], len(matrix) + 1))  # The stack's sums, at each date.
    twins = []

    def run_of_parts(series: int, skip: int = 0) -> list[int]:
        end, date = len(tops) - skip, filled[series].argmax()
        sums = running[date, : end + 1]
        target = sums[end] - filled[series, date]
        after = min(int(sums.searchsorted(target)), end - 1)
        start = min(max(after - 1, 0), after, key=lambda index: abs(sums[index] - target))
        if start < 0 or abs(sums[start] - target) > step * (1 + (end - start) ** 0.5):
            return []
        parts = tops[start:end]
        return parts if parts and _adds_up(matrix[series], matrix[parts], step, len(matrix)) else []

    def push(series: int) -> None:
        running[:, len(tops) + 1] = running[:, len(tops)] + filled[series]
        tops.append(series)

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
        push(series)
    if totals.sum() > 1:  # A region with a single district, among regions with several.
        totals[twins] = True
    return totals


def _by_code(series: list[str], matrix: Floats) -> Mask:
    """Find codes that stand above others, as 36000 does above 36001 and DE1 above DE11."""
    totals = np.zeros(len(series), dtype=bool)
    if all(re.fullmatch(r"0|\d{4,5}", code) for code in series) and "0" in series:
        width = max(map(len, series))
        series = [code.zfill(width) for code in series]  # A spreadsheet dropped the leading zeros.
    order = sorted(range(len(series)), key=series.__getitem__)
    ordered = sorted(series)
    # New York City's code ends in 000 too. It means a total only where every code has its 000.
    known = set(series)
    systematic = all(code.isdigit() and f"{code[:-3]}000" in known for code in series)
    for index in sorted(range(len(series)), key=lambda i: -len(series[i].rstrip("0"))):
        code = series[index]
        padded = code.isdigit() and (code.endswith("000") or not code.strip("0"))
        stem = (code[:-3] if code.strip("0") else "") if padded else code
        start, stop = bisect_left(ordered, stem), bisect_left(ordered, stem + "\uffff")
        if stop - start < 2 or not _CODE.fullmatch(code):
            continue
        below = [i for i in order[start:stop] if i != index and not totals[i]]
        shares = _shares(matrix, index, below)
        some = padded and systematic and len(shares) > 0 and shares.max() < 1.01
        totals[index] = some or _is_about_one(shares, 1e-3)
        if not totals[index] and (inner := set(_inside_others(series, below))):
            outer = [i for i in below if i not in inner]
            totals[index] = len(outer) > 1 and _is_about_one(_shares(matrix, index, outer), 1e-5)
    return totals


def _inside_others(series: list[str], among: list[int]) -> list[int]:
    """Find codes such as 03241001 beside 03241: a city that is listed again within its district."""
    codes = {series[index] for index in among if series[index].isdigit()}
    widths = sorted({len(code) for code in codes})
    return [
        index
        for index in among
        if any(width < len(series[index]) and series[index][:width] in codes for width in widths)
    ]


def _grand_total(matrix: Floats, known: Mask, fewest_parts: int) -> Mask:
    """Find the one series that is the sum of all the others, wherever it stands."""
    found = np.zeros(len(matrix), dtype=bool)
    rest = np.flatnonzero(~known)
    if len(rest) <= fewest_parts:
        return found
    largest = rest[np.argmax(np.nan_to_num(matrix[rest]).max(axis=1))]
    total, parts = matrix[largest], matrix[rest[rest != largest]]
    # Publishers' parts often miss their total by a little: rounding, or persons of no fixed place.
    gaps = np.abs(np.nansum(parts, axis=0) - total)
    if not (gaps > 0.05 * total).any():
        tolerance = 0.002 if len(np.unique(total)) > 1 else 0.0005
        nearly = len(parts) >= 5 and (gaps < tolerance * total).all()
        found[largest] = nearly or _adds_up(total, parts, _rounding_step(matrix), 1)
    return found
