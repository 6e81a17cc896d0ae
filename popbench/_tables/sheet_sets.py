"""Find the sheets that are parts of one table: a sheet for each year, or for each sex."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import PurePosixPath

from popbench._tables.cells import vocabulary
from popbench._tables.cells.cohort_labels import Cohort, split_cohorts
from popbench._tables.cells.grid import Grid
from popbench._tables.cells.periods import header_period
from popbench._tables.cells.sexes import Sex
from popbench._tables.layout.column_inference import Rank, rank
from popbench._tables.layout.joining import sex_of_sheet
from popbench._tables.layout.titles import date_of_titles

_EXTENSIONS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".px", ".json", ".parquet", ".gz")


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
    keys = {(date_of_titles(body.titles, ""), sex_of_sheet(body)) for body in bodies}
    if len(wordings) > 1 or len(keys) < len(bodies):
        return []
    return _needed({body.sheet: sex_of_sheet(body) for body in bodies}, by)


def _needed(sexes: dict[str, Sex], by: Collection[str]) -> list[str]:
    both = [name for name, sex in sexes.items() if sex == Sex.BOTH]
    return both if both and "sex" not in by else list(sexes)


def _stem(name: str) -> str:
    path = PurePosixPath(name)
    return path.stem if path.suffix.lower() in _EXTENSIONS else name
