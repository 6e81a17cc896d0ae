"""Finds a task's control totals: in a table of their own, in its variants, or among the data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from popbench._core.errors import listing
from popbench._core.names import match_key
from popbench._core.notes import info
from popbench._experiment.areas import totals_of
from popbench._experiment.document import Place
from popbench._experiment.rates import central
from popbench._experiment.sources import Sources, with_most_detail
from popbench._tables.source import Source
from popbench._tables.table import Table
from popbench._windows.kinds import TaskFault
from popbench._windows.observed import Observed


@dataclass(frozen=True)
class GivenTotals:
    label: str
    table: Observed
    aggregates: frozenset[str]
    scenario: str | None = None
    in_data: bool = False


def given_totals(
    control: Source, scenarios: bool, data: Table, by: Sequence[str], sources: Sources, place: Place
) -> list[GivenTotals]:
    """Return one set of totals, or one for each scenario with the central one first."""
    name = control.source
    if isinstance(name, str) and not sources.is_source(control):
        if named := _named_total(name, data):
            if scenarios:
                raise TaskFault(
                    "scenarios", f"'{name}' has no variants. Give a table of them as the control."
                )
            return [named]
        if not PurePath(name).suffix:
            known = listing(totals_of(data).values(), 5)
            raise TaskFault(
                "control",
                f"'{name}' is neither a file nor a total in the table. "
                + (f"Its totals are {known}." if known else "Give the path of a table of totals."),
            )

    def read(source: Source) -> dict[str, Table]:
        return sources.variants(source, place) if scenarios else {"": sources.table(source, place)}

    tables = with_most_detail(control, by, read) or read(control)
    first = next(iter(tables.values()))
    if scenarios:
        if len(tables) == 1:
            raise TaskFault(
                "scenarios",
                f"{control.label} has one variant only. Give a column of figures for each "
                "scenario, or a column that names them.",
            )
        first = replace(
            first,
            notes=[
                info("table_read", f"{control.label}: the scenarios are {listing(tables, 12)}.")
            ],
        )
    sources.record(first, place)
    totals = [
        GivenTotals(
            f"{control.label} ({variant})" if scenarios else control.label,
            Observed.of(table.frame),
            frozenset(totals_of(table)),
            variant if scenarios else None,
        )
        for variant, table in tables.items()
    ]
    sizes = {t.scenario or "": t.table.population[t.table.last_rows].sum() for t in totals}
    first_name = central(sizes)
    return sorted(totals, key=lambda total: (total.scenario or "") != first_name)


def _named_total(name: str, data: Table) -> GivenTotals | None:
    frame = data.frame
    places, totals = frame.drop_duplicates("series"), totals_of(data)
    codes = [
        code
        for code, written in zip(places["series"], places["name"], strict=True)
        if match_key(name) in (match_key(code), match_key(written))
    ]
    codes = [code for code in codes if code in totals] or codes
    if len(codes) > 1:
        raise TaskFault("control", f"'{name}' could be {listing(codes)}. Give one of these codes.")
    if not codes:
        return None
    table = Observed.of(frame[frame["series"] == codes[0]])
    return GivenTotals(f"the table's '{table.name[0]}'", table, frozenset(codes), in_data=True)
