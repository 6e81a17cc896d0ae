"""Tables with time across the columns."""

import re
from itertools import pairwise

import numpy as np
import pyarrow as pa

from popbench._core.errors import InputError, nearest
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Ints, NoTable
from popbench._tables.cells.limits import MOST_COLUMNS
from popbench._tables.cells.numbers import is_missing
from popbench._tables.cells.periods import Period, cell_period, header_period
from popbench._tables.layout.column_inference import (
    Rank,
    distinctive_labels,
    is_numeric,
    plain_total,
    rank,
    sum_of_others,
)
from popbench._tables.layout.rivals import offer_columns
from popbench._tables.report import quoted


def dated_columns(columns: list[Column]) -> list[Column]:
    return [
        column
        for column in columns
        if split_header(column.parts) and not vocabulary.CODE.within(column.name)
        and (is_numeric(column) or all(map(is_missing, column.sample)) or _only_dated(column))
    ]  # fmt: skip


def melted_headers(column: Column) -> list[Column]:
    """Return an empty column for each label, if they are headers such as POP_ESTIMATE_2020."""
    if column.typed or len(column.distinct) > MOST_COLUMNS:
        return []
    nothing = pa.array([], pa.string())
    headers = [Column((text,), nothing, index) for index, text in enumerate(column.distinct)]
    dated = dated_columns(headers)
    people = any(rank(header.name) >= Rank.POPULATION for header in dated)
    return dated if people and 2 * len(dated) > len(headers) else []


def _only_dated(column: Column) -> bool:
    """Under a plain year, mistyped numbers are refused later and not passed over."""
    bare = cell_period(column.parts[-1]) is not None
    return bare and any(re.search(r"\d", text) for text in column.sample)


def undated_name(column: Column) -> str:
    header = split_header(column.parts)
    return " ".join(header[2]) if header else column.name


def split_header(header: tuple[str, ...]) -> tuple[str, Period, list[str]] | None:
    """Return the text that holds the column's period, the period, and the header's other words."""
    parts = list(header)
    for upper, lower in pairwise(header):  # A year over its quarters, or under its day.
        joined = f"{upper} {lower}"
        if not (header_period(upper) and header_period(lower)) and cell_period(joined):
            parts[parts.index(upper) : parts.index(upper) + 2] = [joined]
            break
    for part in sorted(parts, key=lambda text: cell_period(text) is not None)[::-1]:
        text = re.sub(r"\s*\[YR\d+\]", "", part, flags=re.IGNORECASE)
        found = header_period(text)
        if found and (found[0].year >= 1500 or cell_period(text)):
            others = [other for other in parts if other != part]
            return text, found[0], [*others, found[1]] if found[1] else others
    return None


def family_labels(dated: list[Column]) -> dict[str, str]:
    """Return what the headers say beside their dates, each as `choose_dated` takes it."""
    others = [header[2] for header in (split_header(column.parts) for column in dated) if header]
    return {label: label for label in distinctive_labels(others) if label}


def choose_dated(dated: list[Column], wanted: str | None) -> tuple[list[Column], list[str]]:
    """Return the columns of population, and the text that dates each."""
    headers = [header for header in (split_header(column.parts) for column in dated) if header]
    labels = distinctive_labels([others for _, _, others in headers])
    families: dict[str, list[int]] = {}
    for index, label in enumerate(labels):
        families.setdefault(label, []).append(index)
    # A column of flags such as X may stand beside each year, and has no figures to offer.
    counted = {labels[index] for index, column in enumerate(dated) if is_numeric(column)}
    families = {label: families[label] for label in families if label in counted} or families
    if wanted is not None:
        asked = vocabulary.fold(wanted)
        chosen = [
            index
            for index, (_, _, others) in enumerate(headers)
            if asked in map(vocabulary.fold, [labels[index], " ".join(others), dated[index].name])
        ]
        if not chosen:
            hint = nearest(wanted, filter(None, [*families, *(column.name for column in dated)]))
            raise InputError(f"--column population (columns:): no column is '{wanted}'. {hint}")
    else:
        chosen = _best_families(families, [period for _, period, _ in headers], dated)
    return [dated[index] for index in chosen], [headers[index][0] for index in chosen]


def _best_families(
    families: dict[str, list[int]], periods: list[Period], dated: list[Column]
) -> list[int]:
    def strength(label: str) -> Rank:
        flag_only = not label or cell_period(f"2000 {label}") is not None
        return Rank.POPULATION if flag_only else min(rank(label), Rank.POPULATION)

    best = max(map(strength, families))
    if best == Rank.OTHER_MEASURE:
        raise NoTable(
            f"no columns of populations were found, only {quoted(families)}. "
            "Add them, or name them with --column population=NAME (columns:)."
        )
    floor = min(best, Rank.VALUE)
    rivals = [label for label in families if strength(label) >= floor]
    if (total := plain_total(rivals)) is not None:
        rivals = [rivals[total]]
    rivals = _whole_among(rivals, families, periods, dated) or rivals
    main, *others = sorted(rivals, key=lambda label: -len(families[label]))
    chosen = list(families[main])
    taken = {periods[index].year for index in chosen}
    dates = {periods[index][:3] for index in chosen}
    for label in others:
        clashes = [
            index
            for index in families[label]
            if periods[index][:3] in dates
            or (periods[index].year in taken and Period(periods[index].year)[:3] in dates)
        ]
        own = [dated[index].cells for index in families[label]]
        if own == [dated[index].cells for index in families[main]]:
            continue
        if not clashes:
            chosen += families[label]
            taken |= {periods[index].year for index in families[label]}
            dates |= {periods[index][:3] for index in families[label]}
        elif len(families[main]) < 3 * len(families[label]):
            # A lone census beside a run of estimates is an aside. Anything more is a rival.
            raise InputError(offer_columns([(r, dated[families[r][0]]) for r in rivals]))
    return sorted(chosen)


def _whole_among(
    rivals: list[str], families: dict[str, list[int]], periods: list[Period], dated: list[Column]
) -> list[str]:
    """Find the total by arithmetic, at a date that all the rivals share."""
    date = periods[families[rivals[0]][0]]
    columns = {
        dated[index]: label
        for label, own in families.items()
        for index in own
        if periods[index] == date and rank(label) > Rank.OTHER_MEASURE
    }
    own = [column for column, label in columns.items() if label in rivals]
    whole = sum_of_others(own, list(columns)) if len(own) == len(rivals) > 1 else None
    return [columns[whole]] if whole else []


def refuse_second_header(rows: Ints, values: list[Column], stubs: list[Column]) -> None:
    """Refuse a further block of other years, whose header would pass for populations."""
    if len(values) < 2 or values[0].typed:
        return
    first, second = (
        column.holds([len(text) > 3 and cell_period(text) is not None for text in column.distinct])
        if len(rows) < 50_000
        else np.zeros(len(rows), dtype=bool)
        for column in values[:2]
    )
    for index in np.flatnonzero(first & second):
        found = [cell_period(column.at(index)) for column in values if column.filled[index]]
        unlabelled = all(stub.at(index) in ("", *stub.parts) for stub in stubs)
        after_gap = index > 0 and rows[index] - rows[index - 1] > 1
        if index > 0 and all(found) and stubs and (unlabelled or (after_gap and len(found) > 2)):
            raise InputError(
                f"row {rows[index]} starts a second table, with other years. "
                "Put the tables side by side under one header, or in files of their own."
            )
