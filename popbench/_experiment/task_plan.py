"""Prepares one task: its tables, its windows, and the adjustments that it asks for."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from popbench._adjust.control_totals import Control, ControlMatcher
from popbench._adjust.postcensal import revised
from popbench._adjust.rounding import parts_per_unit
from popbench._adjust.segments import Segments
from popbench._core.ages import check_bounds, regroup_notes
from popbench._core.arrays import Bools, Floats
from popbench._core.errors import InputError, listing
from popbench._core.notes import Note, info
from popbench._experiment import cutting
from popbench._experiment.areas import totals_of
from popbench._experiment.controls import GivenTotals, given_totals
from popbench._experiment.document import Place
from popbench._experiment.entries import Entry
from popbench._experiment.rates import with_detail
from popbench._experiment.schema import Task
from popbench._experiment.sources import Loaded, Sources
from popbench._experiment.task_kinds import KINDS, Kind, Material
from popbench._fits.model_factory import ModelFactory
from popbench._intervals.revision import Revision
from popbench._tables.table import Table
from popbench._windows import kinds
from popbench._windows.dates import Period, day_in_years
from popbench._windows.hierarchy import Hierarchy
from popbench._windows.kinds import TaskFault
from popbench._windows.observed import Observed
from popbench._windows.screening import screened
from popbench._windows.window import Window, coincide


@dataclass(frozen=True)
class TopDown:
    """A total in the data that has no figures but its areas' dates. Each model makes it first."""

    label: str
    window: Window
    matcher: ControlMatcher


@dataclass(frozen=True, eq=False)
class TaskPlan:
    name: str
    spec: Task
    data: Loaded
    truth: Loaded
    entries: list[Entry]
    fallback: ModelFactory
    """Stands in for a failed forecast when it is scored; the baseline, where there is one."""
    windows: list[Window] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    revisions: dict[Window, Revision] = field(default_factory=dict)
    postcensal: Floats | None = None
    """The user's earlier estimates of each target, revised to meet the censuses."""
    hierarchy: Hierarchy | None = None
    control: Control | TopDown | None = None
    lost: Bools | None = None
    """Marks the series that stopped too long ago to project, though they may still exist."""
    scenario: str | None = None
    variant_of: str | None = None
    """For any scenario but the central one, the name of the central one's task."""

    @property
    def kind(self) -> Kind:
        return KINDS[self.spec.kind]

    @property
    def factories(self) -> list[ModelFactory]:
        return [*(entry.factory for entry in self.entries), self.fallback]

    @property
    def closes(self) -> bool:
        return bool(self.spec.closure or self.spec.postcensal)

    @property
    def gives_figures(self) -> bool:
        """Whether its figures are the answer, and not a test of the models."""
        return self.kind.is_advised or self.spec.censuses == "all"

    @property
    def parts(self) -> int | None:
        """What forecasts are rounded to, as parts of the table's unit. None leaves them be."""
        rounds = self.spec.whole_persons or self.spec.control
        return parts_per_unit(self.data.observed.population) if rounds else None


def plan_task(task: TaskPlan, sources: Sources, place: Place, seed: int) -> list[TaskPlan]:
    """Complete a task that has its tables and its models. Each scenario makes one more task."""
    task = replace(task, notes=list(task.notes))
    spec, kind, notes, table = task.spec, task.kind, task.notes, sources.as_read[task.data]
    data, given = task.data.observed, []
    if spec.control:
        by, where = task.data.source.by, (*place, "control")
        given = given_totals(spec.control, bool(spec.scenarios), table, by, sources, where)
        if given[0].in_data:
            data = data.without(given[0].aggregates)
    scored_elsewhere = kind.looks_ahead and task.truth is not task.data
    assumed = kind.is_advised and any(
        e.factory.has_assumptions or e.factory.build().needs_rates for e in task.entries
    )
    if len(data) == len(data.series) and not (scored_elsewhere or assumed):
        raise TaskFault(
            "data",
            "the data have only one date for each series, so there is no change to learn from "
            "or to score. Give a table with at least two censuses or estimates, or project its "
            "ages by --model cohort_component.",
        )
    _check_ages(spec, data, notes)
    known = cutting.training_data(spec, data)
    if spec.control or spec.totals:
        chosen = bool(task.data.source.series)
        if not chosen and (fault := misses_its_total(table)):
            raise TaskFault("control" if spec.control else "totals", fault)
        subset = chosen and not given
        task = replace(task, hierarchy=_hierarchy(spec, known, table, given, subset))
    truth = data
    if task.truth is not task.data:
        truth = cutting.matched_truth(data, task.truth.observed, notes)
    controls: list[Control | TopDown] = []

    def years_beyond(areas: Observed, present: Bools) -> list[int]:
        to = Period.of(spec.to or 0).year
        controls.extend(_controls(task, areas, given, present, to, seed))
        return sorted({y for c in controls if isinstance(c, Control) for y in c.years_beyond(to)})

    models = {entry.label: entry.factory for entry in task.entries}
    cut = kind.cut(Material(spec, table, known, truth, models, seed, years_beyond))
    windows, ended = cut.windows, cut.areas.ended if cut.areas else np.zeros(len(data.series), bool)
    if cut.areas is None:
        present = np.isin(np.arange(len(data.series)), windows[0].targets.series_index)
        controls = _controls(task, known, given, present, None, seed)
    notes += [*cut.notes, *cutting.notes_on_series(spec, windows, ended)]
    if kind.looks_ahead:
        windows = [with_ages_as_read_then(window, task.data, sources) for window in windows]
    task = replace(task, windows=windows, lost=cut.areas.lost if cut.areas else None)
    task = replace(task, revisions=_revisions(task), postcensal=_postcensal(task, sources, place))
    if not given:
        return _under_each_variant(task) if spec.scenarios else [task]
    central = replace(task, control=controls[0], scenario=given[0].scenario)
    variants = [
        replace(
            task,
            name=f"{task.name} ({totals.scenario})",
            notes=[],
            control=control,
            scenario=totals.scenario,
            variant_of=task.name,
        )
        for totals, control in zip(given[1:], controls[1:], strict=True)
    ]
    return [central, *variants]


def _under_each_variant(task: TaskPlan) -> list[TaskPlan]:
    """Make a scenario of each variant of the rates."""
    if len(task.data.variants) < 2 or not task.kind.is_advised:
        raise TaskFault(
            "scenarios",
            "scenarios are the variants of a control table, or of the rates in a projection. "
            "Give one with control, or give the rates a column variant.",
        )
    (central, _), *others = task.data.variants.items()
    tasks = [replace(task, scenario=central)]
    for name, rates in others:
        windows = {window: window.with_rates(rates) for window in task.windows}
        tasks.append(
            replace(
                task,
                name=f"{task.name} ({name})",
                notes=[],
                windows=list(windows.values()),
                revisions={windows[window]: known for window, known in task.revisions.items()},
                scenario=name,
                variant_of=task.name,
            )
        )
    return tasks


def with_ages_as_read_then(window: Window, data: Loaded, sources: Sources) -> Window:
    """The reader merges age groups that change, and a change after the origin must not count."""
    if not data.ages_change:
        return window
    early, detailed = sources.as_read_until(data, window.origin.year)
    finer = past = window.past
    if early is not None and early.cohorts is not None and early.ages != past.ages:
        early = early.aligned_to(past)
        rows = coincide(past.series_index, past.time, early.series_index, early.time)
        if (rows >= 0).all() and np.allclose(early.population[rows], past.population):
            finer = replace(past, cohorts=early.where(rows).cohorts, ages=early.ages)
    if detailed is not None:
        finer = with_detail(finer, detailed)
    if finer is past:
        return window
    seen = finer.between(window.origin.shifted(-(window.history or 10_000)).start, np.inf)
    panel, _ = seen.panel(window.origin.end, window.panel.kind, window.panel.seed)
    return replace(window, as_read_then=replace(window, past=finer, panel=panel))


def _check_ages(spec: Task, data: Observed, notes: list[Note]) -> None:
    if spec.ages is None:
        return
    if len(data.ages) == 1:
        raise TaskFault("ages", "--ages regroups a table by age. Add --by age (by: age).")
    try:
        check_bounds(data.ages, spec.ages)
    except InputError as error:
        raise TaskFault("ages", str(error)) from error
    notes += regroup_notes(data.ages, spec.ages)


def _hierarchy(
    spec: Task, data: Observed, table: Table, given: list[GivenTotals], subset: bool
) -> Hierarchy:
    totals = totals_of(table)
    if given and given[0].in_data:
        totals[given[0].table.series[0]] = given[0].table.name[0]
    if twice := counted_twice(data, table):
        raise TaskFault(
            "control" if spec.control else "totals",
            f"--series takes in a total ({listing(twice, 3)}) beside its areas, so adding up "
            "would count people twice. Leave it out.",
        )
    chosen = set(data.series)
    outside = {code: name for code, name in totals.items() if code not in chosen}
    hierarchy = Hierarchy.of(data, table.parents, table.members, outside)
    if not subset:
        return hierarchy
    # The sum of some of a parent's areas must not pass for the parent.
    upper = hierarchy.level > 0
    upper[hierarchy.root] = hierarchy.root_is_named
    names = [f"{name} (chosen areas)" for name in hierarchy.name]
    return replace(hierarchy, name=np.where(upper, np.array(names, dtype=object), hierarchy.name))


def misses_its_total(table: Table) -> str:
    """Say why the table's areas must not be added up, if they do not meet its own total."""
    texts = (note.text for note in table.notes if note.code == "areas_miss_total")
    return next(texts, "").split(": ", 1)[-1]


def counted_twice(data: Observed, table: Table) -> list[str]:
    """Name the totals that were asked for beside places that they may contain."""
    chosen = set(data.series)
    totals = {code: name for code, name in totals_of(table).items() if code in chosen}
    if len(totals) < len(chosen):
        return list(totals.values())
    inner = {code for code in totals if chosen.intersection(table.members.get(code, ()))}
    return [totals[code] for code in inner | (set(data.parent) & totals.keys())]


def _controls(
    task: TaskPlan,
    known: Observed,
    given: list[GivenTotals],
    present: Bools,
    to: int | None,
    seed: int,
) -> list[Control | TopDown]:
    if not given:
        return []
    assert task.hierarchy is not None
    day = float(day_in_years(np.array([2001]), task.spec.on)[0][0] % 1)
    parts = parts_per_unit(known.population)
    matcher = ControlMatcher(known, task.hierarchy, present, to, parts, day)
    total, base_year = given[0].table, int(known.time.max())
    if (
        given[0].in_data
        and to is not None
        and (task.spec.train or total.time.max() < base_year + 1)
    ):
        # With training years, the total's later figures are no more known than the areas'.
        total = cutting.training_data(task.spec, total)
        (window,) = kinds.projection_windows(
            total,
            to,
            ended=np.zeros(1, dtype=bool),
            beyond=[],
            day=task.spec.on,
            history=task.spec.history,
            seed=seed,
        )
        task.notes.append(
            info(
                "controlled",
                f"{total.name[0]} has no later figures than its areas, so the same model projects "
                "it, and the areas are scaled to that.",
            )
        )
        return [TopDown(given[0].label, window, matcher)]
    if given[0].in_data and task.closes and np.isin(total.time, known.time).all():
        total = cutting.training_data(task.spec, total)
        text = (
            f"{total.name[0]} has no figures between the censuses, so the same model estimates "
            "it, and the areas are scaled to that."
        )
        task.notes.append(info("controlled", text))
        return [TopDown(given[0].label, kinds.estimates_window(total, task.spec.on, seed), matcher)]
    return [matcher.match(totals.label, totals.table, totals.aggregates) for totals in given]


def _revisions(task: TaskPlan) -> dict[Window, Revision]:
    """A back-test that is scored on its own table meets no revision."""
    kind, source = task.kind, task.data.source
    if not kind.looks_ahead or (kind.is_test and task.truth is task.data):
        return {}
    revisions = {
        w: Revision.choose(screened(w).past, task.data.basis, source.revision) for w in task.windows
    }
    if note := revisions[task.windows[-1]].note:
        task.notes.append(note)
    return revisions


def _postcensal(task: TaskPlan, sources: Sources, place: Place) -> Floats | None:
    source, window = task.spec.postcensal, task.windows[0]
    if source is None:
        return None
    table = sources.table(source, (*place, "postcensal"))
    sources.record(table, (*place, "postcensal"))
    segments = Segments.of(window.past, window.targets)
    estimates, notes = revised(segments, source.label, Observed.of(table.frame))
    task.notes.extend(notes)
    return estimates
