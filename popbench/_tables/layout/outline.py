"""Split a column that lists several things in outline: a place, then its sexes, then their ages."""

from collections import Counter
from dataclasses import replace
from itertools import permutations

import numpy as np

from popbench._core.arrays import Bools
from popbench._tables.cells import vocabulary
from popbench._tables.cells.ages import UNKNOWN_AGE, age_band
from popbench._tables.cells.cohort_labels import split_cohorts
from popbench._tables.cells.grid import Column, Grid, text_column
from popbench._tables.cells.numbers import split_number
from popbench._tables.cells.periods import cell_period, header_period
from popbench._tables.cells.sexes import SHORT_WORDS, Sex, named_sex
from popbench._tables.layout.breakdowns import bands_of
from popbench._tables.layout.column_inference import is_called, is_numeric
from popbench._tables.layout.roles import IN_HEADER
from popbench._tables.layout.wording import Rank, is_total, lists_measures, rank
from popbench._tables.report import Report

_PLACE, _SEX, _AGE, _YEAR, _RESIDENCE = "place", "sex", "age", "year", "type of residence"
_TOTAL, _ASIDE = "Total", ""
_MOST_ROWS = 1_000_000


def split_outline(body: Grid, report: Report) -> Grid:
    if len(body.rows) > _MOST_ROWS or len(body.rows) < 3:
        return body
    for column in body.columns[:4]:
        if column.typed or all(split_number(text) or cell_period(text) for text in column.sample):
            continue
        if is_called(column, "series", "name", "parent") or not any(
            map(_may_be_inner, column.sample)
        ):
            continue
        figures = [c for c in body.columns if c.position > column.position and is_numeric(c)]
        if not figures:
            continue
        kinds = _kinds(column)
        if len(set(kinds.values()) - {_TOTAL, _ASIDE}) < 2:
            continue
        labels = [column.distinct[code] for code in column.codes.tolist()]
        counted = np.logical_or.reduce([c.filled for c in figures])
        levels = _levels(labels, kinds, counted)
        places = [(text,) for text in dict.fromkeys(levels.get(_PLACE, []))]
        if len(places) > 1 and any(c.sex != Sex.BOTH and c.subject for c in split_cohorts(places)):
            levels["group"] = levels.pop(_PLACE)  # "Malays" beside "Male Malays" is no place.
        elif lists_measures([text for (text,) in places]):
            levels["indicator"] = levels.pop(_PLACE)
        report.detected.append(f"'{column.name}' split into {' and '.join(levels)}")
        made = [
            text_column((kind,), texts, IN_HEADER if kind == _YEAR else column.position)
            for kind, texts in levels.items()
        ]
        at = body.columns.index(column)
        columns = [*body.columns[:at], *made, *body.columns[at + 1 :]]
        others = [c.filled for c in body.columns[:at]]
        return replace(body, columns=columns).take(np.logical_or.reduce([counted, *others]))
    return body


def _may_be_inner(text: str) -> bool:
    if text.isdigit():
        return len(text) < 3 or cell_period(text) is not None
    return bool(
        (age_band(text) not in (None, UNKNOWN_AGE) and not is_total(text))
        or vocabulary.SEX.make_up(text)
        or vocabulary.RESIDENCE.make_up(text)
        or header_period(text)
    )  # fmt: skip


def _kinds(column: Column) -> dict[str, str]:
    """Say what each label is. A kind counts only where the column shows a list of it."""
    counts = dict(zip(column.distinct, np.bincount(column.codes).tolist(), strict=True))
    counts.pop("", None)
    texts = list(counts)
    kinds = dict.fromkeys(texts, _PLACE)
    bands = dict(zip(texts, bands_of(texts), strict=True))
    ages = [text for text, band in bands.items() if band and band.low >= 0]
    groups = {band for text in ages if (band := bands[text]) and band.high > band.low + 1}
    if groups and len(ages) > 1 and any(band and band.low == 0 for band in bands.values()):
        kinds |= {text: _AGE for text, band in bands.items() if band}
    sexes = {text: SHORT_WORDS.get(text.lower(), named_sex(text)) for text in texts}
    if {Sex.FEMALE, Sex.MALE} <= set(sexes.values()):
        kinds |= {text: _SEX for text, sex in sexes.items() if sex in (Sex.FEMALE, Sex.MALE)}
    residences = [text for text in texts if vocabulary.RESIDENCE.make_up(text)]
    if len(residences) > 1 and max(counts[text] for text in residences) > 1:
        kinds |= dict.fromkeys(residences, _RESIDENCE)
    years = [text for text in texts if kinds[text] == _PLACE and cell_period(text)]
    worded = {
        text: found for text in texts if kinds[text] == _PLACE and (found := header_period(text))
    }
    if len(worded) > 1 and len({words for _, words in worded.values()}) == 1:
        years = list(worded)  # As in "Population 2019" and "Population 2020".
    rest = set(texts) - set(years)
    repeated = sum(counts[text] > 1 for text in rest) > len(rest) / 2
    if years and 2 * sum(counts[text] for text in years) < len(column.codes) and repeated:
        kinds |= dict.fromkeys(years, _YEAR)
    elif years and 2 * len(years) >= len(texts):
        return {}
    for text in texts:
        if kinds[text] in (_PLACE, _AGE) and _is_everyone(text):
            kinds[text] = _TOTAL
    places = [text for text in texts if kinds[text] == _PLACE]
    if 2 * sum(split_number(text) is not None for text in places) > len(places):
        return {}
    asides = [
        text for text in places if rank(text) <= Rank.PART or vocabulary.BREAKDOWN.within(text)
    ]
    if len(asides) == len(places) or len(places) == 1:
        return kinds | dict.fromkeys(places, _ASIDE)
    return kinds | {text: _ASIDE for text in asides if counts[text] > 1 and _AGE in kinds.values()}


def _is_everyone(text: str) -> bool:
    """Tell "Total", "All ages" or "Population" from "Total Nacional", which is a place."""
    if rank(text) == Rank.EXACT:
        return True
    return is_total(text) and (age_band(text) is not None or named_sex(text) is not None)


def _levels(labels: list[str], kinds: dict[str, str], counted: Bools) -> dict[str, list[str]]:
    """Give each row the labels that it stands under, with "Total" for those it does not."""
    each = [kinds.get(label, _ASIDE) for label in labels]
    sizes = Counter(kind for kind in each if kind not in (_TOTAL, _ASIDE))
    order = sorted(sizes, key=sizes.__getitem__)
    inside = {
        (outer, inner)
        for outer, inner in permutations(order, 2)
        if order.index(outer) < order.index(inner) and _is_nested(labels, each, order, outer, inner)
    }
    levels: dict[str, list[str]] = {kind: [] for kind in order}
    current = dict.fromkeys(order, _TOTAL)
    if order[0] == _PLACE and next(filter(None, each)) not in (_TOTAL, _PLACE):
        current[_PLACE] = ""  # The first block has no name, and is not for that the total.
    for row, (label, kind) in enumerate(zip(labels, each, strict=True)):
        if kind == _TOTAL:
            kind = _level_of_total(each, row, order, inside, counted=bool(counted[row]))
        elif kind == _ASIDE:
            kind = order[-1]
        if label and (each[row] != _ASIDE or counted[row]):
            current = {k: current[k] if (k, kind) in inside else _TOTAL for k in order}
            current[kind] = _TOTAL if each[row] == _TOTAL else label
        for level, texts in levels.items():
            texts.append(current[level] if label or level != kind else "")
    return levels


def _level_of_total(
    each: list[str], row: int, order: list[str], inside: set[tuple[str, str]], *, counted: bool
) -> str:
    """A total between two lists of one kind heads the second. Any other is the innermost's."""
    after = next((kind for kind in each[row + 1 : row + 3 - counted] if kind in order), "")
    before = next((kind for kind in each[max(row - 2, 0) : row][::-1] if kind in order), "")
    above = [kind for kind in order if (kind, after) in inside]
    if above and before in order and (after == before or not counted):
        return above[-1]
    return order[-1]


def _is_nested(
    labels: list[str], each: list[str], order: list[str], outer: str, inner: str
) -> bool:
    """A list is inside another if it comes under several of that one's labels."""
    heads, head = set(), ""
    higher = order[: order.index(outer)]
    for label, kind in zip(labels, each, strict=True):
        if kind == outer or kind in higher:
            head = label if kind == outer else ""
        elif kind == inner:
            heads.add(head)
    return len(heads) > 1 or (outer == _YEAR and heads != {""})
