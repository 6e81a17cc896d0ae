"""Decide which columns describe the place, and which hold its code, its name and its parents."""

from enum import IntEnum

import numpy as np

from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Ints, combined_codes, count_distinct
from popbench._tables.cells.units import lists_units
from popbench._tables.layout.breakdowns import holds_groups
from popbench._tables.layout.column_inference import (
    holds_figures,
    holds_margins,
    holds_periods,
    is_called,
    is_numeric,
    is_numeric_label,
    is_serial,
    looks_like_breakdown,
    looks_like_codes,
)
from popbench._tables.layout.evidence import crossing, same_partition, splits
from popbench._tables.layout.roles import ABOVE, Layout
from popbench._tables.layout.wording import Rank, is_total, lists_measures, rank

_MOST_KINDS = 20


class Use(IntEnum):
    """What a label column is for, from the least to the most likely to name a place."""

    ANNOTATION = 0
    BREAKDOWN = 1
    UNKNOWN = 2
    PLACE = 3


def use_of(column: Column) -> Use:
    header = column.name
    if holds_groups(column):
        return Use.BREAKDOWN
    if is_serial(column) or holds_margins(column) or holds_figures(column):
        return Use.ANNOTATION
    if column.parts and vocabulary.PLACE.make_up(column.parts[-1]):
        header = column.parts[-1]  # Above it stand the names of what varies across the columns.
    if (
        looks_like_breakdown(column)
        or vocabulary.BREAKDOWN.within(header)
        or lists_measures(column.sample)
    ):
        return Use.BREAKDOWN
    if vocabulary.PLACE.within(header):  # A "Migration zone" is a kind of place, and no place.
        return Use.UNKNOWN if vocabulary.EVENT.within(header) else Use.PLACE
    if (
        vocabulary.ANNOTATION.within(header)
        or vocabulary.UNIT.within(header)
        or lists_units(column)
    ):
        return Use.ANNOTATION
    if holds_periods(column) and not vocabulary.CODE.within(header):
        return Use.ANNOTATION
    values = set(column.sample)
    indicators = sum(
        vocabulary.POPULATION.within(text) or vocabulary.MEASURE.within(text) for text in values
    )
    return Use.BREAKDOWN if 2 * indicators >= len(values) else Use.UNKNOWN


def may_name_places(column: Column, times: list[Column]) -> bool:
    """Say whether the rows name the places, so that the headers of the figures do not."""
    if vocabulary.TIME.within(column.name) or use_of(column) < Use.UNKNOWN:
        return False
    when = times[0].codes if times else np.zeros(len(column.cells), dtype=np.int8)
    varies = 1 < len(column.distinct) < len(when) and column.filled.all()
    return bool(
        varies or splits(column, when) or (use_of(column) == Use.PLACE and column.filled.all())
    )


def code_name_and_levels(
    layout: Layout, when: Ints
) -> tuple[Column | None, Column | None, list[Column]]:
    """Return the place's own code and name, and the names of the levels above, coarsest first."""
    code, name = layout.named.get("series"), layout.named.get("name")
    if code is None:
        return _arrange(_place_columns(layout, when), name, when, layout.labels)
    if name is None and not is_called(code, "series", "unique id"):
        beside = [c for c in layout.labels if use_of(c) == Use.PLACE and not _is_code(c)]
        name = next((column for column in beside if same_partition(column, code)), None)
    return code, name, []


def _place_columns(layout: Layout, when: Ints) -> list[Column]:
    """Return the columns that describe the place: by their headers, or else by their contents."""
    uses = {column: use_of(column) for column in layout.labels if _says_something(column)}
    if "name" in layout.named:
        uses[layout.named["name"]] = Use.PLACE
    breakdowns = [column for column, use in uses.items() if use == Use.BREAKDOWN]
    dates = count_distinct(when)
    unknown = [
        column
        for column, use in uses.items()
        if use == Use.UNKNOWN
        # A label that changes on every row of a long table is a row number or a remark.
        and (dates == 1 or len(column.distinct) < len(when))
        and (len(column.distinct) == 1 or not any(same_partition(column, b) for b in breakdowns))
    ]
    headings = [column for column in unknown if column.position == ABOVE]
    unknown = [column for column in unknown if column not in headings]
    numbers = [column for column in uses if _may_be_a_code(column)]
    places = (
        [column for column, use in uses.items() if use == Use.PLACE]
        or _by_contents(unknown, when)
        or _staircase(unknown)
        or [column for column in headings if column.filled.all()]
        or _by_contents(numbers, when)
    )
    if not places:
        return []
    places += _naming_the_rest(places, unknown)
    for column in dict.fromkeys([*unknown, *headings, *numbers]):
        joint = combined_codes([place.codes for place in places])
        if (
            column not in places
            and _is_finer(column, joint)
            and splits(column, combined_codes([joint, when]))
        ):
            places.append(column)
    joint = combined_codes([column.codes for column in places])
    key = combined_codes([joint, when, *(column.codes for column in breakdowns)])
    spare = [column for column in [*unknown, *numbers, *headings] if column not in places]
    restating = [c for c in spare if c in unknown and _restates(c, places, joint, unknown)]
    namesakes = [c for c in spare if _is_coarser_level(c, joint) and splits(c, key)]
    return list(dict.fromkeys([*places, *restating, *namesakes[:1]]))


def _staircase(columns: list[Column]) -> list[Column]:
    """Find names that are indented by moving them one column to the right."""
    worded = [column for column in columns if not (_is_code(column) or column.filled.all())]
    return worded if worded and np.mean(np.any([c.filled for c in worded], axis=0)) > 0.9 else []


def _is_finer(column: Column, joint: Ints) -> bool:
    """A subdivision lies within its place, where a breakdown comes again in every place."""
    if vocabulary.ALTERNATIVE.within(column.name) or holds_figures(column):
        return False
    if (size := count_distinct(joint)) == 1:
        broken_down = column.position != ABOVE and any(map(is_total, column.distinct))
        return bool(column.filled.all()) and not broken_down
    return (
        size < len(column.distinct)
        and column.position != ABOVE
        and crossing(column.codes[column.filled], joint[column.filled]) < 0.2
    )


def _is_coarser_level(column: Column, joint: Ints) -> bool:
    """Say whether most names come under one of its labels only, and the rest are namesakes."""
    if column.position == ABOVE:
        return crossing(column.codes, joint) < 0.5
    steady = count_distinct(column.codes, joint) <= 1.25 * count_distinct(joint)
    return steady and bool(column.filled.all()) and not vocabulary.ALTERNATIVE.within(column.name)


def _restates(column: Column, places: list[Column], joint: Ints, unknown: list[Column]) -> bool:
    """Say whether a column under an unknown header has the places' codes, names or parents."""
    size, kinds = count_distinct(joint), len(column.distinct)
    pairs = count_distinct(column.codes, joint)
    if vocabulary.CODE.make_up(column.name):
        return pairs <= kinds + size // 2 and kinds >= size / 2
    if pairs > size or kinds < 2:
        return False
    if _is_code(column):
        return kinds == size
    codes = [each for each in [*places, *unknown] if _is_code(each)]
    nameless = all(_is_code(place) or len(place.distinct) <= size / 2 for place in places)
    names = nameless and kinds > size / 2 and bool(column.filled.all())
    return names or _has_upper_code(column, codes)


def _has_upper_code(column: Column, codes: list[Column]) -> bool:
    """Say whether a column spells out codes such as 05, with which codes such as 05001 start."""
    return any(
        len(finer.distinct) > len(own.distinct)
        and all(finer.at(row).startswith(own.at(row)) for row in (0, len(own.cells) - 1))
        and same_partition(column, own)
        for own in codes
        for finer in codes
    )


def _naming_the_rest(places: list[Column], unknown: list[Column]) -> list[Column]:
    """Where the larger areas' rows leave the name blank, the columns to its left name them."""
    nameless = ~np.logical_or.reduce([column.filled for column in places])
    if not nameless.any():
        return []
    left = [c for c in unknown if c.position < places[0].position and not _is_code(c)]
    return [column for column in left if column not in places and column.filled[nameless].any()]


def _says_something(column: Column) -> bool:
    return any(text.lower() not in ("<null>", "null", "n/a", "none", "-") for text in column.sample)


def _by_contents(columns: list[Column], when: Ints) -> list[Column]:
    complete = [column for column in columns if column.filled.mean() > 0.5]
    if varied := [column for column in complete if splits(column, when)]:
        return [max(varied, key=lambda column: len(column.distinct))]
    worded = [column for column in complete if len(column.distinct) == 1 and not _is_code(column)]
    return worded if len(worded) == 1 else []


def _may_be_a_code(column: Column) -> bool:
    unexplained = rank(column.name) == Rank.UNKNOWN and not is_numeric_label(column)
    repeats = 1 < len(column.distinct) < len(column.codes)
    return unexplained and repeats and all(map(str.isdigit, column.distinct))


def _is_code(column: Column) -> bool:
    if is_called(column, "name"):
        return False
    return vocabulary.CODE.within(column.name) or looks_like_codes(column)


def _is_coarser(column: Column, other: Column) -> bool:
    """Say whether the headers alone tell, as those of a state and a city do."""
    own, others = (
        [scale for scale, kinds in enumerate(vocabulary.SCALES) if kinds.within(each.name)]
        for each in (column, other)
    )
    return bool(own and others) and own[-1] < others[-1]


def _arrange(
    columns: list[Column], name: Column | None, when: Ints, labels: list[Column]
) -> tuple[Column | None, Column | None, list[Column]]:
    if not columns:
        return None, None, []
    above = [
        column
        for column in columns
        if any(
            _is_coarser(column, other) and (not _is_code(other) or splits(other, column.codes))
            for other in columns
        )
    ]
    own = [column for column in columns if column not in above]
    codes = [column for column in own if _is_code(column) and column is not name]
    worded = [column for column in own if column not in codes]
    if not worded:
        worded, codes = codes, []
    numbered = list(filter(_is_code, labels)) if len(worded) > 1 else []
    finest = max(
        worded,
        key=lambda c: (
            len(c.distinct),
            not _has_upper_code(c, numbered),
            c.position != ABOVE,
            -c.position,
        ),
    )
    if name is None or (
        len(name.distinct) < len(finest.distinct) and not is_called(name, "header")
    ):
        name = finest
    spelt_out = [column for column in above if not _is_code(column)]
    spelt_out = spelt_out or [column for column in above if not is_numeric(column)]
    above = [c for c in above if c in spelt_out or not any(same_partition(c, s) for s in spelt_out)]
    levels = [*above, *(column for column in worded if not same_partition(column, name))]
    levels = [column for column in levels if _is_level(column, name)]
    levels.sort(key=lambda column: (len(column.distinct), column.position))
    joint = combined_codes([column.codes for column in [*levels, name]])

    def identifies(code: Column) -> bool:
        """A place may be renamed, but a code with several names at one date is a higher level."""
        coded, names, dates = code.codes[code.filled], joint[code.filled], when[code.filled]
        return count_distinct(coded, dates) >= 0.9 * count_distinct(coded, dates, names)

    def preference(code: Column) -> tuple[bool, ...]:
        return (
            not code.filled.all(),
            "3" not in vocabulary.fold(code.name).split(),
            "iso" not in code.name.lower(),
        )

    code = min(filter(identifies, codes), key=preference, default=None)
    if code is None and not levels and not name.filled.all():
        levels = codes[:1]  # A row without a name is that of the larger area.
    return code, name, levels


def _is_level(column: Column, name: Column) -> bool:
    return not lists_kinds_of_area(column) and (len(column.distinct) > 1 or not name.filled.all())


def lists_kinds_of_area(column: Column) -> bool:
    """Say whether the values are such as Country, Region and State."""
    if column.typed or len(set(column.sample)) > _MOST_KINDS or len(column.distinct) > _MOST_KINDS:
        return False
    return sum(vocabulary.PLACE.make_up(text) for text in column.distinct) > 1
