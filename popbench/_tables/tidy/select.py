"""Keep the rows that the user asked for, and get down to one row for each series and date."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from popbench._core.arrays import Bools, Floats
from popbench._core.errors import InputError, nearest
from popbench._core.names import match_key
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Ints, count_distinct, find_column
from popbench._tables.cells.units import without_unit
from popbench._tables.layout.breakdowns import meanings
from popbench._tables.layout.column_inference import (
    holds_figures,
    holds_periods,
    is_numeric,
    is_numeric_label,
    is_serial,
    looks_like_breakdown,
)
from popbench._tables.layout.evidence import is_sum, same_partition, splits
from popbench._tables.layout.place_columns import Use, use_of
from popbench._tables.layout.roles import ABOVE, SHEET, Layout
from popbench._tables.layout.wording import Rank, is_total, is_urban_and_rural, other_words, rank
from popbench._tables.offers import Ambiguous, Offer
from popbench._tables.report import Report, quoted

_MARITAL, _NATIONALITY = vocabulary.words("marital_status"), vocabulary.words("nationality")
_THE_REST = vocabulary.words("the_rest")
_SUM = "sum"


def split_where(
    layout: Layout, where: dict[str, list[str]]
) -> tuple[dict[str, list[str]], list[str]]:
    """Part the values to keep from the columns whose value is "sum", to be added up."""
    kept, summed = dict(where), []
    for name, values in where.items():
        column = find_column(layout.columns, name, "--where (where:)")
        if _SUM in values and not _matches(_SUM, [column.distinct]).any():
            summed.append(name)
            kept[name] = [value for value in values if value != _SUM]
            if total := next(filter(is_total, kept[name] or column.distinct), None):
                raise InputError(
                    f"--where (where:): adding up '{name}' would count everyone twice. "
                    f"Take its total with {Offer('where', column.name, total)}."
                )
    return {name: values for name, values in kept.items() if values}, summed


def parts_to_add(
    layout: Layout, asked: list[str], chosen: Collection[str], values: Floats
) -> list[Column]:
    """Return the columns asked for, with their codes, and any that divides everyone into parts."""
    found = [find_column(layout.columns, name, "--where (where:)") for name in asked]
    settled = [find_column(layout.columns, name, "--where (where:)") for name in chosen]
    found += [c for c in layout.labels if c not in found + settled and _lists_all_parts(c, values)]
    twins = [c for c in layout.labels for own in found if c not in found and same_partition(c, own)]
    return [*found, *(column for column in twins if use_of(column) != Use.PLACE)]


def _lists_all_parts(column: Column, values: Floats) -> bool:
    """Everyone has one marital status or nationality, but a download may list only some of them."""
    if len(set(column.sample)) < 3 and is_urban_and_rural(meanings(column)):
        return True
    marital = _MARITAL.within(column.name)
    if not (marital or _NATIONALITY.within(column.name)) or is_numeric(column):
        return False
    labels = column.distinct
    if any(not text or is_total(text) or vocabulary.OF_WHICH.starts(text) for text in labels):
        return False
    if not marital:  # In a longer list, some countries may lie within "Foreign".
        return len(labels) == 2 and sum(map(_THE_REST.within, labels)) == 1
    sizes = np.sort(np.bincount(column.codes, np.nan_to_num(values)).astype(float))
    return len(labels) > 2 and not is_sum(sizes[-1:], sizes[:-1].sum(keepdims=True))


def rows_where(columns: list[Column], where: dict[str, list[str]]) -> Bools:
    kept = np.ones(len(columns[0].cells), dtype=bool)
    for name, values in where.items():
        column = find_column(columns, name, "--where (where:)")
        chosen = np.zeros(len(column.distinct), dtype=bool)
        for value in values:
            found = _matches(value, [column.distinct])
            if not found.any():
                hint = nearest(value, filter(None, column.distinct))
                raise InputError(f"--where (where:): no row has '{value}' in '{name}'. {hint}")
            chosen |= found
        kept &= chosen[column.codes]
    if not kept.any():
        raise InputError("no row meets all the conditions of --where (where:). Drop one of them.")
    return kept


def unexplained_figures(labels: list[Column], places: Ints) -> list[str]:
    """Name the columns of numbers whose headers made labels of them, but that vary as counts do."""
    return [
        column.name
        for column in labels
        if is_numeric(column) and is_numeric_label(column) and not is_serial(column)
        and len(column.distinct) > max(len(column.codes) / 2, 1)
        and splits(column, places)
        and not holds_periods(column)
    ]  # fmt: skip


def series_named(codes: list[str], names: list[str], wanted: Sequence[str]) -> Bools:
    both = [f"{code} {name}" for code, name in zip(codes, names, strict=True)]
    chosen = np.zeros(len(codes), dtype=bool)
    for text in wanted:
        found = _matches(text, [codes, names, both])
        if not found.any():
            within = [name for name in names if vocabulary.fold(text) in vocabulary.fold(name)]
            hint = f"Did you mean {quoted(within)}?" if within and len(text) > 3 else ""
            hint = hint or nearest(text, [*names, *codes])
            raise InputError(f"--series (series:): there is no series '{text}'. {hint}")
        chosen |= found
    return chosen


def _matches(wanted: str, spellings: list[list[str]]) -> Bools:
    """Match in any letter case, and only failing that without accents or leading zeros."""
    for key in (match_key, lambda text: vocabulary.fold(text).lstrip("0") or text):
        target = key(wanted)
        for texts in spellings:
            found = np.array([key(text) == target for text in texts], dtype=bool)
            if found.any():
                return found
    return found


def rows_for_everyone(
    labels: list[Column], key: Ints, values: Floats, kept: Bools, report: Report
) -> Bools:
    """Where a place is broken down in some other way, keep the publisher's own total."""
    varied = [c for c in labels if not holds_figures(c) and c.distinct[1:]]
    for column in sorted(varied, key=lambda column: not _is_indicator(column)):
        indicator = _is_indicator(column)
        # A date with only a row for men has no rival row, and still is no population.
        plain = looks_like_breakdown(column) or (indicator and use_of(column) == Use.BREAKDOWN)
        if not plain and not splits(column, key, kept):
            continue
        texts = [column.distinct[index] for index in np.unique(column.codes[kept])]
        totals = [text for text in texts if is_total(text, column.name)]
        totals = [text for text in totals if not other_words(text)] or totals
        if not totals and "" in texts and looks_like_breakdown(column):
            totals = [""]  # Open data often leaves the sex blank on the row for both.
        whole = _whole_population(texts) if indicator else totals
        counts = [text for text in texts if rank(text) > Rank.OTHER_MEASURE]
        sure = column.position == ABOVE or all(rank(text) >= Rank.VALUE for text in counts)
        if not whole and len(counts) == 1 and sure:
            whole, indicator = counts, True  # As "Number" is, beside "Per cent".
        if not whole and not vocabulary.ALTERNATIVE.within(column.name):
            whole = _sum_of_the_others(column, key, values, kept)
        if len(set(map(match_key, whole))) != 1 or len(whole) == len(texts):
            continue
        chosen = kept & column.holds([text in whole for text in column.distinct])
        if not indicator:
            largest = pd.Series(values[kept]).groupby(key[kept]).max()
            sums = pd.Series(values[chosen]).groupby(key[chosen]).max()
            if (sums < largest.loc[sums.index]).any():
                continue
        total = f"'{whole[0]}'" if whole[0] else "empty"
        report.left_out.append(f"rows whose '{column.name}' is not {total} (see --where)")
        kept = chosen
    return kept


def _sum_of_the_others(column: Column, key: Ints, values: Floats, kept: Bools) -> list[str]:
    """Find the total by arithmetic, where its label is in words that are not known."""
    codes, persons = column.codes[kept], np.nan_to_num(values[kept])
    largest = int(np.bincount(codes, persons).argmax())
    groups = pd.factorize(key[kept])[0]
    total = np.bincount(groups, persons * (codes == largest)).astype(float)
    proved = len(np.unique(codes)) > 2 and is_sum(total, np.bincount(groups, persons) - total)
    return [column.distinct[largest]] * (proved and bool((total > 0).all()))


def _is_indicator(column: Column) -> bool:
    if len(column.distinct) > 2000:
        return False
    ranks = [rank(text) for text in column.distinct]
    named = any(vocabulary.POPULATION.within(text) and len(text) > 7 for text in column.distinct)
    return named and min(ranks) <= Rank.PART and max(ranks) >= Rank.POPULATION


def _whole_population(texts: list[str]) -> list[str]:
    found = [text for text in texts if rank(text) >= Rank.POPULATION]
    plain = [t for t in found if vocabulary.TOTAL.removed_from(without_unit(t)) == "population"]
    totals = [t for t in found if vocabulary.TOTAL.within(t) and not other_words(without_unit(t))]
    return plain or totals or found


def refuse_conflict(layout: Layout, key: Ints, clash: Bools, what: str) -> InputError:
    """Name the column that tells apart the rows that give one series and date several values."""
    first, *others = np.flatnonzero(clash & (key == key[np.argmax(clash)]))
    second = next(
        (row for row in others if layout.value.at(row) != layout.value.at(first)), others[0]
    )
    fault = (
        f"{what} has different values: {layout.value.at(first)} in {layout.where(first)} and "
        f"{layout.value.at(second)} in {layout.where(second)}."
    )
    if layout.where(first) == layout.where(second) and not any(
        column.at(first) != column.at(second) for column in layout.labels
    ):
        return InputError(f"{fault} Two columns have that date. Delete one, or correct its header.")
    labels = [c for c in layout.labels if not holds_figures(c)]
    labels += [layout.named[SHEET]] if SHEET in layout.named else []
    telling = [c for c in labels if splits(c, key, clash)] or [
        c for c in layout.labels if splits(c, key, clash)
    ]
    if not telling:
        return InputError(f"{fault} No other column tells them apart. Delete or correct one.")
    telling.sort(key=lambda column: vocabulary.ANNOTATION.within(column.name))
    column = telling[0]
    also = f" So may {quoted(c.name for c in telling[1:])}." if telling[1:] else ""
    cause = f"{fault} The column '{column.name}' tells them apart: {quoted(column.distinct)}.{also}"
    if column.parts == (SHEET,):
        return InputError(f"{cause} Choose one with --sheet (sheet:).")
    offers = [
        Offer("where", column.name, text)
        for text in dict.fromkeys(map(column.at, [first, *others]))
    ]
    rivals = vocabulary.ALTERNATIVE.within(column.name) or "" in column.distinct
    rivals = rivals or all(map(vocabulary.TIME.within, column.distinct))
    if not rivals and not any(map(is_total, column.distinct)):
        cause += " One may be the whole population, or they may be parts to sum."
        offers.append(Offer("where", column.name, _SUM))
    if use_of(column) >= Use.UNKNOWN or count_distinct(key) <= len(layout.times[0].distinct):
        offers.append(Offer("columns", "series", column.name))
    return Ambiguous(cause, offers)
