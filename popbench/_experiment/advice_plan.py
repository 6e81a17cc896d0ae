"""Chooses the evidence for each projection: the place's own back-tests, and its peers'."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from popbench._advice.peers import PeerDesign, PeerTests, peer_tests
from popbench._core.arrays import Bools
from popbench._core.errors import InputError
from popbench._core.notes import Note, info
from popbench._experiment.entries import Entry
from popbench._experiment.sources import Loaded, Sources
from popbench._experiment.task_plan import TaskPlan, with_ages_as_read_then
from popbench._fits.model_factory import ModelFactory
from popbench._tables.load import as_source
from popbench._tables.source import Source
from popbench._windows.dates import Period
from popbench._windows.design import SAMPLE, Backtest
from popbench._windows.matching import match_series
from popbench._windows.window import Window

ENOUGH_SERIES = 30
"""A projection of this many series has its own evidence to choose a model by."""


@dataclass(frozen=True, eq=False)
class AdvicePlan:
    task: TaskPlan
    entries: list[Entry]
    """The projection's models, and then the others of the forecast tasks on the same table."""
    own_tasks: list[str]
    own: list[list[Window]]
    peers_table: Loaded | None = None
    peers: PeerTests | None = None
    notes: tuple[Note, ...] = ()

    def requests(self) -> Iterator[tuple[ModelFactory, Window]]:
        windows = [window for task in self.own for window in task]
        for window in [*windows, *(self.peers.windows if self.peers else [])]:
            for factory in [*(entry.factory for entry in self.entries), self.task.fallback]:
                if self.runs(factory, window):
                    yield factory, window

    def runs(self, factory: ModelFactory, window: Window) -> bool:
        """Rates or figures that were given for the place say nothing of its peers."""
        return not (factory.has_assumptions and self.peers and window in self.peers.windows)


def with_tested_history(task: TaskPlan, tasks: Sequence[TaskPlan]) -> TaskPlan:
    """Give a projection that states no years as much history as the tests on its table had."""
    tests = [_history(test) for test in _tests_on(task, tasks)]
    if not task.kind.is_advised or task.spec.train or task.spec.history or not tests:
        return task
    if None in tests:
        return task
    history = max(years or 0 for years in tests)
    text = (
        f"The models were tested on {history} years of data, so they project from the last "
        f"{history} too. To use more, give the projection a history."
    )
    spec = task.spec.model_copy(update={"history": history})
    return replace(task, spec=spec, notes=[*task.notes, info("tested_history", text)])


def _tests_on(task: TaskPlan, tasks: Sequence[TaskPlan]) -> list[TaskPlan]:
    """Return the tasks that test forecasts of the same table."""
    return [t for t in tasks if t.kind.is_test and t.kind.looks_ahead and t.data is task.data]


def _history(task: TaskPlan) -> int | None:
    """The years before the origin that its models see, or None if they see all that there are."""
    limits = [] if task.spec.history is None else [task.spec.history]
    if task.spec.train:
        first, last = map(Period.of, task.spec.train)
        if first.start > task.data.observed.time.min():
            limits.append(last.year - first.year)
    return min(limits, default=None)


def plan_advice(
    tasks: Sequence[TaskPlan], peers: Source | None, sources: Sources, seed: int
) -> list[AdvicePlan]:
    projections = [t for t in tasks if t.kind.is_advised and t.variant_of is None]
    plans = [_on_own_record(task, tasks, seed) for task in projections]
    if peers is not None and isinstance(peers.source, str) and peers.source == "none":
        return plans
    wanting = [p for p in plans if peers is not None or _series(p.task) < ENOUGH_SERIES]
    if not wanting:
        return plans
    by = min((plan.task.data.source.by for plan in wanting), key=len)
    by = by if "age" in by else []
    peers = peers or as_source("world_by_age" if by else "world")
    table = _peers_table(peers, by, sources)
    designs = {plan: PeerDesign.of(table.observed, plan.task.windows[-1]) for plan in wanting}
    usable = {plan: design for plan, design in designs.items() if design}
    tests = dict(zip(usable, peer_tests(table.observed, list(usable.values()), seed), strict=True))
    # Projections share windows, and so their fits.
    as_read_then = cache(lambda window: with_ages_as_read_then(window, table, sources))

    def with_peers(plan: AdvicePlan) -> AdvicePlan:
        if (found := tests.get(plan)) and found.windows:
            scored = found.at_horizon & ~_is_the_place(plan.task, table, found.windows)
            if scored.any():
                found = PeerTests(list(map(as_read_then, found.windows)), scored)
                return replace(plan, peers_table=table, peers=found)
        text = (
            f"The peers ({peers.label}) have too few dates by "
            f"{plan.task.windows[-1].origin.year} for a back-test, and are not used."
        )
        return replace(plan, notes=(info("peers_unused", text),))

    return [with_peers(plan) if plan in wanting else plan for plan in plans]


def _series(task: TaskPlan) -> int:
    return sum(len(window.asked) for window in task.windows)


def _peers_table(peers: Source, by: Sequence[str], sources: Sources) -> Loaded:
    if by and not peers.by:
        try:
            return sources.peers(peers.model_copy(update={"by": list(by)}), ("peers",))
        except InputError:
            pass  # Peers without ages still test the models of totals.
    return sources.peers(peers, ("peers",))


def _on_own_record(task: TaskPlan, tasks: Sequence[TaskPlan], seed: int) -> AdvicePlan:
    last = task.windows[-1]
    same_table = _tests_on(task, tasks)
    entries = list(dict.fromkeys(e for each in [task, *same_table] for e in each.entries))
    ended = [
        other
        for other in same_table
        if any((window.targets.time <= last.origin.end).any() for window in other.windows)
    ]
    history = _history(task)
    own = [
        other.windows if _history(other) == history else _tested_again(other, history)
        for other in ended
    ]
    own, ended = list(filter(None, own)), [t for t in ended if _history(t) == history]
    if not own and len(entries) > 1:
        windows = Backtest.design(last.past, last.horizon, seed, last.history, SAMPLE).windows
        own = [windows] if windows else []
    return AdvicePlan(task, entries, [other.name for other in ended], own)


def _tested_again(task: TaskPlan, history: int | None) -> list[Window]:
    """Cut a test afresh with the projection's length of history, so that it stands for it."""
    windows = [
        Window.cut(
            task.data.observed,
            window.targets,
            window.origin,
            kind="forecast",
            seed=window.panel.seed,
            history=history,
            horizon=window.horizon,
        )
        for window in task.windows
    ]
    return [window for window in windows if len(window.row)]


def _is_the_place(task: TaskPlan, peers: Loaded, windows: Sequence[Window]) -> Bools:
    """A place is no peer of itself. It stays in the fits, which other places can then share."""
    try:
        same = match_series(task.data.observed, peers.observed)
    except InputError:
        same = np.array([], dtype=np.int64)
    return np.isin(np.concatenate([window.targets.series_index for window in windows]), same)
