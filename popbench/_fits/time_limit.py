"""Turns a fit that takes too long into a failed one, and finishes the rest of its job."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from popbench._core.arrays import Ints
from popbench._core.notes import warning
from popbench._core.tracebacks import Tracebacks
from popbench._fits.clock import TimedOut
from popbench._fits.job import Done, Job
from popbench._models.outcome import FAILED, OK, Outcome

DEFAULT_SECONDS = 300.0
TIMED_OUT = "timed out"
"""How the message of such a fit begins."""

# A model that never returns would otherwise cost the limit for every series and every back-test.
_TIMEOUTS_TO_GIVE_UP, _SECONDS_TO_GIVE_UP = 3, 20

Attempt = Callable[[Job, float], Done]
"""Runs a job with a limit in seconds, and raises `TimedOut` if it passes that."""


class TimeLimit:
    """The limit of one run, with a count of the fits that have passed it."""

    def __init__(self, seconds: float | None) -> None:
        self.given = seconds is not None
        self.seconds = DEFAULT_SECONDS if seconds is None else seconds
        self._most_timeouts = max(_TIMEOUTS_TO_GIVE_UP, _SECONDS_TO_GIVE_UP / self.seconds)
        self._by_model: Counter[str] = Counter()
        self._by_series: Counter[tuple[str, str]] = Counter()
        self._answered: set[str] = set()

    def complete(self, job: Job, attempt: Attempt) -> Done:
        """Return the job's outcome, in which only the series that passed the limit have failed."""
        tracebacks: Tracebacks = {}

        def outcome_of(part: Job, seconds: float) -> Outcome:
            outcome, found = attempt(part, seconds)
            tracebacks.update(found)
            if (outcome.status == OK).any():
                self._answered.add(job.identity)
            return outcome

        return Done((self._pooled if job.pooled else self._apart)(job, outcome_of), tracebacks)

    def _apart(self, job: Job, attempt: Callable[[Job, float], Outcome]) -> Outcome:
        whole = Outcome.blank(job.years.shape)
        rows = np.arange(len(job.panel))
        if self._by_series:
            counts = np.array([self._by_series[job.identity, code] for code in job.panel.series])
            dropped = counts >= self._most_timeouts
            whole.place(rows[dropped], self._not_tried(job, rows[dropped], "with this series"))
            rows = rows[~dropped]
        waiting = [rows]
        while waiting:
            rows = waiting.pop()
            if not len(rows):
                continue
            if self._given_up(job):
                whole.place(rows, self._not_tried(job, rows, "and finished no series"))
                continue
            try:
                if len(rows) == len(job.panel):
                    return attempt(job, self.seconds)
                whole.place(rows, attempt(job.select(rows), self.seconds))
            except TimedOut as stop:
                if stop.row is None and len(rows) > 1:
                    # Any series may have held the batch up, or its size alone.
                    waiting += list(rows[::-1, None])
                    continue
                at = stop.row or 0
                self._by_model[job.identity] += 1
                self._by_series[job.identity, job.panel.series[rows[at]]] += 1
                late = rows[at : at + 1]
                whole.place(
                    late, self._failed(job, late, "stopped before it finished", self.seconds)
                )
                waiting += [rows[at + 1 :], rows[:at]]
        return whole

    def _pooled(self, job: Job, attempt: Callable[[Job, float], Outcome]) -> Outcome:
        rows = np.arange(len(job.panel))
        if self._given_up(job):
            return self._not_tried(job, rows, "and finished no series")
        # The limit for every series of a large table would add up to days.
        seconds = self.seconds * min(max(len(rows), 1), 10 + len(rows) // 1000)
        try:
            return attempt(job, seconds)
        except TimedOut:
            self._by_model[job.identity] += 1
            state = f"stopped after {seconds:g} seconds on {len(rows):,} series at once"
            return self._failed(job, rows, state, seconds)

    def _given_up(self, job: Job) -> bool:
        too_many = self._by_model[job.identity] >= self._most_timeouts
        return too_many and job.identity not in self._answered

    def _not_tried(self, job: Job, rows: Ints, reason: str) -> Outcome:
        return self._failed(
            job, rows, f"not tried, as the model ran out of time repeatedly {reason}"
        )

    def _failed(self, job: Job, rows: Ints, state: str, spent: float = 0.0) -> Outcome:
        limit = f"{self.seconds:g} second{'s' * (self.seconds != 1)}"
        message = f"{TIMED_OUT}: {state}; the time limit is {limit} for each series (--timeout)"
        outcome = Outcome.blank(job.years[rows].shape, FAILED, warning("timed_out", message))
        outcome.n, outcome.seconds = job.panel.count[rows], spent
        return outcome
