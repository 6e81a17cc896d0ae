"""One model's rows beyond each area's total: by sex and age, and added up over the areas."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from popbench._adjust.areas import AreaFigures
from popbench._adjust.rounding import round_limits, round_within, rounded
from popbench._core.ages import BROAD_AGES, regroup
from popbench._core.arrays import Floats
from popbench._core.notes import Note, info
from popbench._experiment.path_sums import summed_limits
from popbench._experiment.task_plan import TaskPlan
from popbench._fits.fitter import Fitter
from popbench._fits.model_factory import ModelFactory
from popbench._fits.screened import screened_outcomes
from popbench._intervals import at_any_reach
from popbench._intervals.age_groups import departure_from_curve, departure_from_pattern
from popbench._intervals.cohorts import CohortErrors
from popbench._intervals.totals import JointErrors
from popbench._models.outcome import Outcome
from popbench._results.columns import Block
from popbench._results.rows import age_columns, point_columns
from popbench._windows.design import Backtest
from popbench._windows.hierarchy import Hierarchy
from popbench._windows.screening import screen
from popbench._windows.window import Window

_SOME_DATES = info(
    "total_years",
    "A total is given only for the years in which every one of its areas has a figure.",
)


@dataclass(frozen=True)
class _Points:
    """Some places and dates, with a forecast by sex and age for each."""

    keys: Block
    total: Floats
    limits: dict[str, Floats]
    ahead: Floats
    cohorts: Floats
    ages: tuple[int, ...]
    """The lower bounds of `cohorts`, which may be finer than the table's."""
    actual: Floats | None
    departure: Floats
    """From the pattern by which the table's groups are split."""


@dataclass(frozen=True)
class Breakdowns:
    task: TaskPlan
    factory: ModelFactory
    fitter: Fitter
    with_ranges: bool
    notes: list[Note] = field(default_factory=list)
    """What there is to say, once `blocks` has run."""

    def blocks(
        self, fitted: Sequence[Outcome], delivered: Sequence[Outcome]
    ) -> Iterator[tuple[str, Block]]:
        """Yield each block of rows with the name of its table."""
        windows = self.task.windows
        errors: list[CohortErrors | None] = [None] * len(windows)
        if windows[0].panel.cohorts is not None:
            errors = [self._cohort_errors(*pair) for pair in zip(windows, fitted, strict=True)]
            for window, outcome, known in zip(windows, delivered, errors, strict=True):
                yield from self._by_age(_area_points(window, outcome), known, aggregate=False)
        if self.task.spec.totals:
            # A projection's windows hold different areas, and any other task's different origins.
            together = self.task.kind.is_advised
            for end in [len(windows)] if together else range(1, len(windows) + 1):
                part = slice(0 if together else end - 1, end)
                yield from self._totals(windows[part], delivered[part], errors[end - 1])

    def _cohort_errors(self, window: Window, outcome: Outcome) -> CohortErrors | None:
        if self.with_ranges and outcome.limits and not self.factory.made_elsewhere:
            return CohortErrors.backtested(self.fitter, self.factory, window, outcome)
        return None

    def _by_age(
        self, points: _Points, errors: CohortErrors | None, aggregate: bool
    ) -> Iterator[tuple[str, Block]]:
        panel, parts = self.task.windows[0].panel, self.task.parts
        groupings = [("table", panel.ages, True)]
        if self.task.spec.ages:
            groupings.append(("asked", tuple(self.task.spec.ages), True))
        if panel.ages[0] == 0 and panel.ages[-1] >= BROAD_AGES[-1]:
            groupings.append(("broad", BROAD_AGES, False))
        for grouping, ages, by_sex in groupings:
            forecast = _regrouped(points.cohorts, points.ages, ages, by_sex)
            limits: dict[str, Floats] = {}
            if errors is not None:
                ranges = errors.ranges(ages, by_sex)
                limits = ranges.limits(forecast, points.ahead, points.limits, points.departure)
            if parts is not None:
                flat = forecast.reshape(len(forecast), forecast.shape[1] * len(ages))
                forecast = round_within(flat, points.total, parts).reshape(forecast.shape)
                limits = round_limits(limits, forecast, parts)
            block = age_columns(points.keys, panel.sexes if by_sex else ("both",), ages)
            block |= {"forecast": forecast, **limits}
            if points.actual is not None:
                # Nobody counted a group that is cut from one of the table's.
                counted = np.isin(ages, panel.ages)
                counted[:-1] &= counted[1:]
                actual = _regrouped(points.actual, panel.ages, ages, by_sex)
                block["actual"] = np.where(counted, actual, np.nan)
            if grouping == "table" and not aggregate:
                yield "cohorts", block
            else:
                yield "age_groups", block | {"grouping": grouping, "aggregate": aggregate}

    def _totals(
        self, windows: Sequence[Window], outcomes: Sequence[Outcome], errors: CohortErrors | None
    ) -> Iterator[tuple[str, Block]]:
        tree, last, parts = self.task.hierarchy, windows[-1], self.task.parts
        assert tree is not None
        ages = outcomes[0].ages or last.panel.ages
        figures = AreaFigures.of(windows, outcomes, ages)
        present, whole = figures.present, figures.whole_totals(tree)
        if self.task.kind.lies_between_censuses and not whole[-1, figures.reported].all():
            self.notes.append(_SOME_DATES)
        cells = node, column = np.nonzero(whole)
        forecast, actual = np.where(present, figures.forecast, 0.0), np.zeros(figures.asked.shape)
        for window in windows:
            actual[figures.cells(window)] = window.targets.actual
        total, limits = tree.add_up(forecast)[cells], {}
        if figures.limits and len(node):
            of_areas = {name: np.where(present, v, 0.0) for name, v in figures.limits.items()}
            of_nodes = summed_limits(tree, figures, windows, outcomes)
            of_nodes = of_nodes or self._joint_errors(last).limits(forecast, of_areas)
            limits = {name: values[cells] for name, values in of_nodes.items()}
        if parts is not None:
            total = rounded(total, parts)
            limits = round_limits(limits, total, parts)
        since = last.panel.last_year.max()
        keys = point_columns(
            last, tree.code[node], figures.time[column], figures.date[column], since
        )
        yield (
            "aggregates",
            keys | {"forecast": total, **limits, "actual": tree.add_up(actual)[cells]},
        )
        if figures.cohorts is not None:
            cohorts = tree.add_up(np.where(present[..., None, None], figures.cohorts, 0.0))[cells]
            ahead = figures.time[column] - since
            points = _Points(
                keys, total, limits, ahead, cohorts, ages, None, _departures(last, tree)[node]
            )
            yield from self._by_age(points, errors, aggregate=True)

    def _joint_errors(self, window: Window) -> JointErrors:
        assert self.task.hierarchy is not None
        reach = at_any_reach(window).horizon
        design = Backtest.design(window.past, reach, window.panel.seed, window.history)
        requests = [(self.factory, test) for test in design.windows]
        made = screened_outcomes(self.fitter, requests, "Back-testing for totals")
        return JointErrors.learn(self.task.hierarchy, list(zip(design.windows, made, strict=True)))


def _area_points(window: Window, outcome: Outcome) -> _Points:
    reported = window.targets.reported
    targets, cells = window.targets.where(reported), (window.row[reported], window.column[reported])
    series = window.past.series[targets.series_index]
    return _Points(
        point_columns(window, series, targets.time, targets.date, window.panel.last_year[cells[0]]),
        outcome.forecast[cells],
        {name: limit[cells] for name, limit in outcome.limits.items()},
        window.years_ahead[reported],
        outcome.by_cohort(window.panel, outcome.ages)[cells],
        outcome.ages or window.panel.ages,
        targets.cohorts,
        _departures(window)[targets.series_index],
    )


def _departures(window: Window, tree: Hierarchy | None = None) -> Floats:
    """Return a figure for each series, or each node. Areas' departures partly cancel in a total."""
    if (split := screen(window).split) is None:
        counted = (window.as_read_then or window).panel.ages
        return np.full(
            len(tree.code if tree else window.past.series), departure_from_curve(counted)
        )
    if tree is None:
        return departure_from_pattern(split.misfit, split.persons)
    return departure_from_pattern(tree.add_up(split.misfit), tree.add_up(split.persons))


def _regrouped(cohorts: Floats, ages: Sequence[int], bounds: Sequence[int], by_sex: bool) -> Floats:
    return regroup(cohorts if by_sex else cohorts.sum(axis=1, keepdims=True), ages, bounds)
