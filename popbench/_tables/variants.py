"""Find the variants of a projection: a column that names them, or a column of figures for each."""

from collections.abc import Sequence
from dataclasses import replace

from popbench._core.names import ONLY_SERIES
from popbench._tables.cells import vocabulary
from popbench._tables.cells.grid import Column, Grid
from popbench._tables.cells.sexes import named_sex
from popbench._tables.layout.axes import find_axes
from popbench._tables.layout.column_inference import is_numeric
from popbench._tables.layout.headings import find_families
from popbench._tables.layout.place_columns import Use, use_of
from popbench._tables.layout.stubs import with_plain_stubs
from popbench._tables.layout.wording import Rank, names_variant, rank
from popbench._tables.report import Report
from popbench._tables.source import Source
from popbench._tables.table import Table
from popbench._tables.tidy.assemble import make_tidy

_MOST_VARIANTS = 60


def make_variants(
    bodies: Sequence[Grid], source: Source, report: Report
) -> dict[str, tuple[Table, Report]]:
    """Read the table once for each variant. A table without variants has one, "population"."""
    found = {}
    for name, options in (_options(bodies[0], source) or {"population": {}}).items():
        own = report.copy()
        table = make_tidy(bodies, source.model_copy(update=options), own)
        if (table.frame["series"] == name).all():  # The header was taken for the place's name.
            table = replace(table, frame=table.frame.assign(series=ONLY_SERIES, name=ONLY_SERIES))
        found[name] = table, own
    return found


def _options(body: Grid, source: Source) -> dict[str, dict[str, object]]:
    axes = find_axes(with_plain_stubs(body, source, Report()), source)
    dated = {heading.column for heading in axes.headings if heading.when}
    few = [c for c in axes.free if c not in dated and 1 < len(c.distinct) <= _MOST_VARIANTS]
    naming = [column for column in few if _names_variants(column)]
    if not naming and "population" not in source.columns:
        families = [f for f in find_families(axes.headings) if f.label and _may_be_variant(f.label)]
        headers = {family.label: family.name for family in families}
        if len(headers) > 1:
            return {
                name: {"columns": source.columns | {"population": header}}
                for name, header in headers.items()
            }
    naming = naming or [column for column in few if use_of(column) == Use.UNKNOWN][-1:]
    if not naming:
        return {}
    column = min(naming, key=is_numeric)
    twins = {vocabulary.fold(each.name) for each in naming}
    where = {key: kept for key, kept in source.where.items() if vocabulary.fold(key) not in twins}
    return {name: {"where": where | {column.name: [name]}} for name in column.distinct if name}


def _names_variants(column: Column) -> bool:
    if vocabulary.VARIANT.within(column.name):
        return not is_numeric(column) or all(len(text) < 4 for text in column.distinct)
    worded = sum(map(vocabulary.VARIANT_NAME.within, column.distinct))
    return use_of(column) != Use.PLACE and 2 * worded > len(column.distinct)


def _may_be_variant(label: str) -> bool:
    if vocabulary.VARIANT_NAME.within(label):  # As in "High migration".
        return names_variant(label)
    return rank(label) > Rank.OTHER_MEASURE and named_sex(label) not in (0, 1)
