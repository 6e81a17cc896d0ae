"""Lay a table out one value to a row, whichever way its times, places, sexes and ages run."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from popbench._core.errors import InputError, nearest
from popbench._tables.cells import vocabulary
from popbench._tables.cells.cohort_labels import Cohort
from popbench._tables.cells.grid import Column, Grid, find_column, stack, text_column
from popbench._tables.cells.limits import check_cells
from popbench._tables.cells.periods import cell_period, known_period
from popbench._tables.cells.sexes import SEX_LABELS, Sex
from popbench._tables.cells.units import Unit, unit_by_row, unit_of_header, without_unit
from popbench._tables.layout.axes import Axes, dated_labels, find_axes, is_part_of_date, with_month
from popbench._tables.layout.column_inference import holds_figures, is_numeric
from popbench._tables.layout.headings import Family, Heading, find_families, split_date
from popbench._tables.layout.margins import refuse_split_thousands
from popbench._tables.layout.place_columns import may_name_places, use_of
from popbench._tables.layout.readings import HEADER, Reading, best_reading, place_names
from popbench._tables.layout.roles import ABOVE, IN_HEADER, SHEET, Layout
from popbench._tables.layout.stubs import fill_stubs, with_plain_stubs
from popbench._tables.layout.table_unit import Units
from popbench._tables.layout.titles import date_of_titles, sexes_of_sheets
from popbench._tables.layout.wording import Rank, names_variant, other_words, rank
from popbench._tables.report import Report, quoted
from popbench._tables.source import MEASURES, Source

_REASONS = {Rank.OTHER_MEASURE: "not a population", Rank.PART: "a part of the population"}


def lay_out(bodies: Sequence[Grid], source: Source, report: Report) -> Layout:
    """Join the parts of one table, which are its sheets and the blocks in them."""
    if len(bodies) == 1:
        return _lay_out_part(bodies[0], source, report)
    layouts, units = [], []
    for body in bodies:
        try:
            layouts.append(layout := _lay_out_part(body, source, report))
            own = Units(layout, body, source)
            units.append({r: own.of(r) for r in MEASURES if r in ("population", *layout.named)})
        except InputError as error:
            error.args = (f"in '{body.sheet}', " * bool(body.sheet) + str(error),)
            raise
    known = list(map(_says_everyone, layouts, bodies))
    if any(known) and not all(known):
        odd, body = layouts[known.index(False)], bodies[known.index(False)]
        sheet = f" of '{body.sheet}'" * bool(body.sheet)
        raise InputError(
            f"from row {odd.rows[0]}{sheet} the figures are headed '{odd.header(0)}', and may not "
            "count the same people as the rest. Give them all one header."
        )
    return _joined(bodies, layouts, units)


def _says_everyone(layout: Layout, body: Grid) -> bool:
    """Say whether the header calls the figures a population, or gives only their date or group."""
    header = layout.header(0)
    words = " ".join(dated[2]) if (dated := split_date((header,))) else header
    if layout.headers and any(column.name in ("sex", "age", HEADER) for column in layout.columns):
        return True
    if vocabulary.SEX.make_up(words):
        return any(map(vocabulary.SEX.within, [body.sheet, *body.titles]))
    return rank(words) >= Rank.VALUE or cell_period(f"2000 {words}") is not None


def _lay_out_part(body: Grid, source: Source, report: Report) -> Layout:
    body = with_plain_stubs(body, source, report)
    times, headings, named, free, said = axes = find_axes(body, source)
    report.understood("dates", said)
    wanted, month = source.columns.get("population"), named.pop("month", None)
    labelled = (
        dated_labels(times[0]) if times and not any(map(known_period, times[0].sample)) else []
    )
    families = _with_figures(find_families(headings))
    reading = _reading(body, axes, families, source, None if labelled else wanted)
    read = [(h, family) for family in reading.families for h in family.needed(source.by)]
    report.has_ages |= any(h.cohort.age for family in reading.families for h in family.parts)
    if reading.axis != "place":
        read.sort(key=lambda pair: pair[0].column.position)
    values = [heading.column for heading, _ in read]
    refuse_split_thousands(body, values[0])

    # What is not read stays as a label, for --where and as evidence of the style of numbers.
    spent = {*values, *(h.column for h in headings if h.when or h.cohort.is_part)}
    labels = [column for column in free if column not in spent]
    figures = {h.column for h in headings} if times else set(filter(holds_figures, labels))
    undated = [] if times else [column.name for column in labels if column in figures]
    _account(families, reading, set(values), undated, report)
    stubs = [c for c in [*labels, *named.values(), *times, month] if c and c not in figures]
    new, sections = fill_stubs(body, stubs, values, labels, times, report)
    if reading.axis == "place":
        labels = [column for column in labels if column not in figures]
    labels = [*(new[column] for column in labels), *sections]
    times = with_month([new[column] for column in times], labels, month and new[month])
    labels = [column for column in labels if not is_part_of_date(column)]
    layout = Layout(body.rows, times, new[values[0]], labels, {r: new[c] for r, c in named.items()})
    if len(read) > 1 or not times or reading.axis == "place":
        read = [(heading._replace(column=new[heading.column]), family) for heading, family in read]
        layout = _stacked(layout, read, reading, source, report)
    return _of_chosen_labels(layout, labelled, wanted, report) if labelled else layout


def _with_figures(families: list[Family]) -> list[Family]:
    """A column of flags such as X may stand beside each year, and has no figures to offer."""
    return [f for f in families if any(is_numeric(h.column) for h in f.members)] or families


def _reading(
    body: Grid, axes: Axes, families: list[Family], source: Source, wanted: str | None
) -> Reading:
    if wanted:
        return Reading(0, _named(families, wanted, body.columns if axes.times else []))
    if source.columns.get("series", "").lower() == HEADER and families:
        return Reading(0, families, "place")
    figures = {heading.column for heading in axes.headings}
    labels = (column for column in axes.free if column not in figures)
    placed = {"series", "name"} & set(axes.named) or any(
        may_name_places(column, axes.times) for column in labels
    )
    return best_reading(families, placed=bool(placed))


def _named(families: list[Family], wanted: str, columns: list[Column]) -> list[Family]:
    """Find what the user calls the population: a family, or else any column, even a part."""
    asked = vocabulary.fold(wanted)
    found = [f for f in families if f.name == wanted] or [
        f for f in families if asked in map(vocabulary.fold, (f.name, " ".join(f.words)))
    ]
    if len(found) == 1 or (found and not columns):
        return found
    headings = [heading for family in families for heading in family.members]
    if columns:
        column = find_column(columns, wanted, "--column population")
        found = [family for family in families if any(h.column is column for h in family.totals)]
        return found or [Family(column.parts, [Heading(column, column.parts, Cohort(()))])]
    chosen = [
        heading._replace(cohort=Cohort(()))
        for heading in headings
        if asked in map(vocabulary.fold, (heading.name, heading.column.name, *heading.words))
    ]
    if not chosen:
        hint = nearest(wanted, [text for h in headings for text in (h.name, h.column.name)])
        raise InputError(f"--column population (columns:): no column is '{wanted}'. {hint}")
    return [Family(chosen[0].words, chosen)]


def _of_chosen_labels(
    layout: Layout, headings: list[Heading], wanted: str | None, report: Report
) -> Layout:
    """Choose among labels such as POP_ESTIMATE_2020 and BIRTHS_2020, as among headers."""
    families, (labels,) = find_families(headings), layout.times
    found = _named(families, wanted, []) if wanted else best_reading(families, placed=True).families
    chosen = [heading.column.name for family in found for heading in family.totals]
    kept = labels.holds([text in chosen for text in labels.distinct])
    if not kept.any():
        raise InputError(f"'{labels.name}' has no total. Put its years in a column of their own.")
    if not kept.all():
        report.left_out.append(f"rows whose '{labels.name}' is not {quoted(chosen, 2)}")
    unit = unit_by_row([unit_of_header([text]) for text in labels.distinct], labels.codes)
    units = {"population": unit} if np.any(unit) else layout.units
    times = [replace(labels, position=IN_HEADER)]
    return replace(layout, times=times, headers=labels, units=units).take(kept)


def _account(
    families: list[Family], reading: Reading, read: set[Column], undated: list[str], report: Report
) -> None:
    """Name the columns of figures that are read, and each of the others with the reason."""
    first = reading.families[0]
    if reading.axis == "place":
        report.understood("places", "a series in each column")
    else:
        own = (heading for heading in first.members if heading.column in read)
        if names := dict.fromkeys(h.name for h in own if not h.when or len("".join(h.words)) > 1):
            report.understood("measure", f"population from {quoted(names, 3)}")
    for family in families:
        name = without_unit(family.label)
        bare = not other_words(name, vocabulary.VARIANT_NAME, vocabulary.PROJECTION)
        reason = _REASONS.get(rank(name), "not chosen, see --column")
        if family in reading.families:
            reason = "by sex or age, see --by"
        elif names_variant(name) and (bare or names_variant(first.label)):
            reason = "another variant, see --scenarios or --column"
        report.unused([h.name for h in family.members if h.column not in read], reason)
    for name in undated:
        report.unused([name], _REASONS.get(rank(name), "with no date"))


def _stacked(
    layout: Layout,
    read: list[tuple[Heading, Family]],
    reading: Reading,
    source: Source,
    report: Report,
) -> Layout:
    """Give each row once for each column that is read, with what its header says beside it."""
    headings = [heading for heading, _ in read]
    height, width = len(layout.rows), len(headings)
    check_cells(height * width, 1)
    if reading.axis == "place":  # The places keep the file's order, which shows their totals.
        which, again = np.divmod(np.arange(height * width), height)
    else:
        again, which = np.divmod(np.arange(height * width), width)

    def spread(name: str, texts: list[str], position: int = 0) -> Column:
        return text_column((name,), texts, position).take(which)

    times = [column.take(again) for column in layout.times]
    if not times:
        times = [spread("year", [heading.when for heading in headings], IN_HEADER)]
    elif headings[0].when:
        report.understood("dates", "a month or quarter in each column")
        times = with_month(times, [], spread("month", [heading.when for heading in headings]))
    measures = [column.name for role, column in layout.named.items() if role in MEASURES]
    report.unused(measures, "not kept beside several columns of populations")
    named = {role: c.take(again) for role, c in layout.named.items() if role not in MEASURES}
    labels = [column.take(again) for column in layout.labels]
    if reading.axis == "place":
        names = place_names(reading.families, trim="series" not in source.columns)
        name_of = dict(zip(reading.families, names, strict=True))
        named.pop("series", None)
        named["name"] = spread(HEADER, [name_of[family] for _, family in read])
    elif reading.axis == "residence":
        labels.append(spread("type of residence", [family.label for _, family in read]))
    if any(heading.cohort.sex != Sex.BOTH for heading in headings):
        labels.append(spread("sex", [heading.cohort.sex_label for heading in headings]))
    if any(heading.cohort.age for heading in headings):
        labels.append(spread("age", [heading.cohort.age or "total" for heading in headings]))
    values = [heading.column for heading in headings]
    value = replace(stack(values).take(which * height + again), parts=("value",))
    headers = spread("header", [column.name for column in values])
    unit = unit_by_row([unit_of_header(column.parts) for column in values], which)
    return Layout(layout.rows[again], times, value, labels, named, headers, {"population": unit})


def _joined(bodies: Sequence[Grid], layouts: list[Layout], units: list[dict[str, Unit]]) -> Layout:
    sizes = [len(layout.rows) for layout in layouts]
    which = np.repeat(np.arange(len(sizes)), sizes)

    def of_parts(name: str, texts: list[str]) -> Column:
        return text_column((name,), texts, ABOVE).take(which)

    def joined(found: Sequence[Column | None]) -> Column:
        model = next(filter(None, found))
        blank = "total" if model.parts in (("sex",), ("age",)) else ""
        pairs = zip(found, sizes, strict=True)
        return stack([c or text_column(model.parts, [blank] * n, model.position) for c, n in pairs])

    keyed = [_labels_by_header(layout) for layout in layouts]
    if len({tuple(map(_place_and_use, own.values())) for own in keyed}) == 1:
        keyed = [dict(zip(keyed[0], own.values(), strict=True)) for own in keyed]  # However headed.
    keys = dict.fromkeys(header for labels in keyed for header in labels)
    labels = [joined([own.get(header) for own in keyed]) for header in keys]
    roles = dict.fromkeys(role for layout in layouts for role in layout.named)
    named = {role: joined([layout.named.get(role) for layout in layouts]) for role in roles}
    firsts = list({body.sheet: body for body in bodies[::-1]}.values())
    sheets = {
        body.sheet: (date_of_titles(body.titles, body.sheet), sex)
        for body, sex in zip(firsts, sexes_of_sheets(firsts), strict=True)
    }
    if len({sex for _, sex in sheets.values()}) > 1:
        labels.append(of_parts("sex", [SEX_LABELS[sheets[body.sheet][1]] for body in bodies]))
    if len(sheets) > 1:
        named[SHEET] = of_parts(SHEET, [re.sub(r"^(\d+)-(?=\D)", r"\1 ", b.sheet) for b in bodies])
        labels += [named[SHEET]] * (len(set(sheets.values())) < len(sheets))
    times = [sorted(layout.times, key=_has_days, reverse=True) for layout in layouts]
    headers = [
        layout.headers or text_column((), [layout.value.name] * len(layout.rows))
        for layout in layouts
    ]
    return Layout(
        np.concatenate([layout.rows for layout in layouts]),
        [
            stack([own[min(at, len(own) - 1)] for own in times])
            for at in range(max(map(len, times)))
        ],
        stack([layout.value for layout in layouts]),
        labels,
        named,
        stack(headers),
        {
            role: np.concatenate(
                [
                    np.broadcast_to(own.get(role, 1.0), n)
                    for own, n in zip(units, sizes, strict=True)
                ]
            )
            for role in MEASURES
            if role in ("population", *named)
        },
    )


def _place_and_use(column: Column) -> tuple[object, ...]:
    return column.position, use_of(column), column.name in ("sex", "age") and column.name


def _labels_by_header(layout: Layout) -> dict[tuple[str, int], Column]:
    """Headers such as "Code 2020" and "Code 2021" are the same column."""
    found: dict[tuple[str, int], Column] = {}
    for column in layout.labels:
        if not holds_figures(column) or not column.parts:
            words = [w for w in vocabulary.fold(" ".join(column.parts)).split() if not w.isdigit()]
            name = " ".join(words)
            found[name, sum(key[0] == name for key in found)] = column
    return found


def _has_days(times: Column) -> bool:
    return any(period and period.month for period in map(known_period, times.sample))
