"""Find the sheets that are parts of one table, or else the one sheet that is plainly the table."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from popbench._tables.cells import vocabulary
from popbench._tables.cells.cohort_labels import Cohort, split_cohorts
from popbench._tables.cells.grid import Grid
from popbench._tables.cells.numbers import NEARLY
from popbench._tables.cells.periods import header_period
from popbench._tables.cells.sexes import Sex
from popbench._tables.layout.titles import date_of_titles, sexes_of_sheets
from popbench._tables.layout.wording import Rank, is_total, may_be_a_place, rank

_EXTENSIONS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".px", ".json", ".parquet", ".gz")
_SHEET = vocabulary.words("sheet")


def sets_by_name(names: list[str], by: Collection[str]) -> list[list[str]]:
    """Group the names that differ only by a year or a sex, those of the population first."""
    found = [header_period(_stem(name)) for name in names]
    cohorts = split_cohorts([(f[1] if f else _stem(n),) for n, f in zip(names, found, strict=True)])
    sets: dict[str, dict[tuple[object, Sex, str], str]] = defaultdict(dict)
    for name, dated, cohort in zip(names, found, cohorts, strict=True):
        if not cohort.age:
            wording = "" if cohort.is_part or not dated else dated[1]
            sets[cohort.subject].setdefault((dated and dated[0], cohort.sex, wording), name)
    chosen = []
    for subject, members in sets.items():
        if any(date for date, _, _ in members):
            members = {key: name for key, name in members.items() if key[0]}
        distinct = len({key[:2] for key in members}) == len(members) > 1
        if distinct and rank(subject) >= Rank.UNKNOWN:
            chosen.append(_needed({name: key[1] for key, name in members.items()}, by))
    return chosen


def set_by_title(bodies: list[Grid], by: Collection[str]) -> list[str]:
    """Return the sheets, if their titles differ only by a year or a sex."""
    wordings = set()
    for body in bodies:
        words = vocabulary.SEX.removed_from(Cohort(tuple(body.titles)).subject).split()
        wordings.add(" ".join(word for word in words if not word.isdigit()))
    sexes = dict(zip((body.sheet for body in bodies), sexes_of_sheets(bodies), strict=True))
    keys = {(date_of_titles(body.titles, ""), sexes[body.sheet]) for body in bodies}
    if len(wordings) > 1 or len(keys) < len(bodies):
        return []
    return _needed(sexes, by)


def _needed(sexes: dict[str, Sex], by: Collection[str]) -> list[str]:
    both = [name for name, sex in sexes.items() if sex == Sex.BOTH]
    return both if both and "sex" not in by else list(sexes)


def _stem(name: str) -> str:
    path = PurePosixPath(name)
    return path.stem if path.suffix.lower() in _EXTENSIONS else name


def set_by_place(bodies: list[Grid], frames: dict[str, pd.DataFrame]) -> list[str]:
    """Return the sheets under one header, if each holds another place, or other places."""
    alike = defaultdict(list)
    for body in bodies:
        alike[tuple(column.parts for column in body.columns)].append(body.sheet)
    names = max(alike.values(), key=len)
    own = [name for name in names if not is_total(name)]
    other = [n for n in own if not may_be_a_place(n) or vocabulary.PLACE.make_up(n)]
    if len(names) <= max(len(bodies) / 2, 1) or len(other) > len(names) / 3:
        return []
    if len(read := [frames[name] for name in names if name in frames]) < 2:
        return []
    series, sizes = [set(frame["series"]) for frame in read], np.sort(list(map(_size, read)))
    if sizes[-1] - sizes[-2] <= NEARLY * sizes[-1]:
        return []  # Both count everyone.
    if max(map(len, series)) > 1:
        return names if len(set.union(*series)) > 0.6 * sum(map(len, series)) else []
    summed = abs(sizes.sum() - 2 * sizes[-1]) <= NEARLY * sizes[-1]
    named = not any(_SHEET.starts(_stem(name)) or not any(map(str.isalpha, name)) for name in names)
    people = all(_names_population(body) for body in bodies if body.sheet in names)
    varied = people and sizes[-1] > 1.5 * sizes[0]  # Rival counts of one place are alike.
    return names if named and len(names) > 2 and (summed or varied) else []


def _names_population(body: Grid) -> bool:
    texts = [body.sheet, *body.titles, *(column.name for column in body.columns)]
    return any(vocabulary.POPULATION.within(text) or vocabulary.SEX.within(text) for text in texts)


def _size(frame: pd.DataFrame) -> float:
    places = frame[~frame["aggregate"]] if "aggregate" in frame else frame
    return float(places.loc[places["year"] == places["year"].max(), "population"].sum())


def plain_choice(
    bodies: list[Grid], frames: dict[str, pd.DataFrame], faulty: list[str]
) -> list[str]:
    """Return the total, or the table beside which the others have one date or repeat it."""
    if len(totals := list(filter(vocabulary.TOTAL.make_up, frames))) == 1 or not frames:
        return totals
    figures = {
        n: set(zip(f["year"], f["population"].round(), strict=True)) for n, f in frames.items()
    }
    years = {name: len({year for year, _ in own}) for name, own in figures.items()}
    headers = {body.sheet: [column.parts for column in body.columns] for body in bodies}
    best = max(figures, key=lambda name: (years[name] > 1, len(figures[name])))
    cells = {body.sheet: len(body.rows) * len(body.columns) for body in bodies}
    earlier = list(cells)[: list(cells).index(best)]
    if any(name in faulty and cells[name] >= cells[best] / 2 for name in earlier):
        return []  # That one may be the main table, once its fault is mended.
    lesser = [n for n in figures if years[n] == 1 < years[best] and headers[n] != headers[best]]
    related = not lesser or any(figures[name] & figures[best] for name in lesser)
    repeats = (
        len(own & figures[best]) >= 0.75 * len(own) for n, own in figures.items() if n not in lesser
    )
    if related and all(repeats):
        return [best]
    worded = [b.sheet for b in bodies if b.sheet in frames and _names_population(b)]
    whole = len(worded) == 1 and rank(worded[0]) != Rank.PART
    return worded if whole and years[worded[0]] >= years[best] else []
