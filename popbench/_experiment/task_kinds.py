"""The four kinds of task: what each takes, how it is cut into windows, and what comes of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from popbench._core.arrays import Bools
from popbench._core.errors import listing
from popbench._core.notes import Note, info, warning
from popbench._experiment import cutting
from popbench._experiment.areas import Areas, across, note_on
from popbench._experiment.schema import Task
from popbench._experiment.suspected import suspected_lookup
from popbench._fits.model_factory import ModelFactory
from popbench._tables.table import Table
from popbench._windows import kinds
from popbench._windows.boundaries import find_changes
from popbench._windows.dates import Period
from popbench._windows.observed import Observed
from popbench._windows.window import Window

_ADDING_UP = ("on", "control", "scenarios", "totals")


@dataclass(frozen=True)
class Material:
    """What a task is cut from."""

    spec: Task
    table: Table
    known: Observed
    """All that its models may see at its last origin."""
    truth: Observed
    models: dict[str, ModelFactory]
    seed: int
    years_beyond: Callable[[Observed, Bools], Sequence[int]]
    """Given a projection's areas, the later years that a control total needs."""

    @property
    def latest(self) -> Period:
        return Period.of(self.spec.train[1] if self.spec.train else int(self.known.time.max()))


@dataclass(frozen=True)
class Cut:
    windows: list[Window]
    notes: list[Note] = field(default_factory=list)
    areas: Areas | None = None
    """Those of a projection."""


class Kind:
    keys: ClassVar[tuple[str, ...]]
    """Those that a task may have, beside the ones that every kind takes."""
    is_test: ClassVar[bool] = False
    """Its models are ranked against a baseline, on values that they did not see."""
    is_advised: ClassVar[bool] = False
    """One model is recommended for it, and its figures always have ranges."""
    looks_ahead: ClassVar[bool] = False
    lies_between_censuses: ClassVar[bool] = False

    def cut(self, given: Material) -> Cut:
        raise NotImplementedError


class Forecast(Kind):
    keys = ("train", "test", "origins", "horizon", "history", "truth", "sample", "totals")
    is_test = looks_ahead = True

    def cut(self, given: Material) -> Cut:
        spec = given.spec
        windows = kinds.forecast_windows(
            given.known,
            given.truth,
            [spec.train[1]] if spec.train else spec.origins or [],
            horizon=spec.horizon,
            test=spec.test,
            history=spec.history,
            seed=given.seed,
            sample=spec.sample,
        )
        windows, notes = self._within_boundaries(windows, given.truth)
        # Each edition of a published forecast is a trial of its own, whatever data it saw.
        if published := [model for model in given.models.values() if model.made_elsewhere]:
            windows, more = cutting.on_published_dates(windows, published)
            return Cut(windows, notes + more)
        distinct = windows if len(windows) == 1 else kinds.without_repeats(windows)
        if repeated := len(windows) - len(distinct):
            text = (
                f"{repeated} of the origins see the same data as an earlier one, and are not "
                "counted again."
            )
            notes.append(info("origins_repeated", text))
        return Cut(distinct, notes)

    def _within_boundaries(
        self, windows: list[Window], truth: Observed
    ) -> tuple[list[Window], list[Note]]:
        """A forecast of one territory is not scored on the count of another."""
        windows, unscored = list(windows), set[int]()
        for change in find_changes(truth):
            for index, window in enumerate(windows):
                targets = window.targets
                moved = np.isin(targets.series_index, change.resized) & (
                    targets.time >= change.after
                )
                if window.origin.end < change.after and moved.any() and not moved.all():
                    windows[index] = window.asking(targets.where(~moved))
                    unscored.update(targets.series_index[moved].tolist())
        areas = sorted(unscored)
        text = f"Not scored after a change of their boundaries: {listing(truth.name[areas], 5)}."
        return windows, [info("boundary_change", text, truth.series[areas])] if areas else []


class Intercensal(Kind):
    keys = ("censuses", "truth", "sample", "closure", "postcensal", *_ADDING_UP)
    is_test = lies_between_censuses = True

    def cut(self, given: Material) -> Cut:
        spec, known, truth, latest = given.spec, given.known, given.truth, given.latest
        if spec.sample:
            truth = kinds.sampled(truth, spec.sample)
            known = known.where(np.isin(known.series_index, truth.series_index))
        if spec.censuses == "all" and truth is known:
            return self._within_boundaries(kinds.estimates_window(known, spec.on, given.seed))
        if isinstance(spec.censuses, list):
            latest = max(map(Period.of, spec.censuses), key=lambda period: period.end)
        return Cut([kinds.intercensal_window(known, truth, latest, spec.on, given.seed)])

    def _within_boundaries(self, window: Window) -> Cut:
        """An area has no estimates between two counts that were of different territories."""
        asked = window.targets.series_index, window.targets.time
        changes = [change for change in find_changes(window.past) if across([change], *asked).any()]
        if not changes:
            return Cut([window])
        notes = [note_on(change, window.past, projected=False) for change in changes]
        notes += suspected_lookup(changes, window.past)
        return Cut([window.asking(window.targets.where(~across(changes, *asked)))], notes)


class Fit(Kind):
    keys = ("train", "history")

    def cut(self, given: Material) -> Cut:
        window = kinds.fit_window(given.known, given.latest, given.spec.history, given.seed)
        short = [label for label, model in given.models.items() if model.history]
        text = f"{listing(short, 3)}: fitted on a shorter history, but scored on all the years."
        return Cut([window], [info("short_history", text)] if short else [])


class Projection(Kind):
    keys = ("to", "train", "history", *_ADDING_UP)
    is_advised = looks_ahead = True

    def cut(self, given: Material) -> Cut:
        spec = given.spec
        assert spec.to is not None
        to = Period.of(spec.to).year
        kinds.check_last_year(given.known, to)
        areas = Areas.of(given.known, given.table)
        windows = kinds.projection_windows(
            areas.data,
            to,
            ended=areas.ended,
            beyond=given.years_beyond(areas.data, areas.present),
            day=spec.on,
            history=spec.history,
            seed=given.seed,
        )
        notes = [
            *areas.notes,
            *cutting.note_on_day(spec, areas.data),
            *self._stopped_early(windows),
        ]
        return Cut(windows, notes, areas)

    def _stopped_early(self, windows: Sequence[Window]) -> list[Note]:
        *earlier, last = windows
        if not earlier:
            return []
        early = np.concatenate([window.series_index[window.asked] for window in earlier])
        text = (
            f"The data of {listing(last.past.name[early], 3)} stop before {last.origin.year}, and "
            "nothing shows that other areas took those people. Each is projected from its own "
            "last year."
        )
        return [warning("stops_early", text, last.past.series[early])]


KINDS: dict[str, Kind] = {
    "forecast": Forecast(),
    "intercensal": Intercensal(),
    "fit": Fit(),
    "projection": Projection(),
}
