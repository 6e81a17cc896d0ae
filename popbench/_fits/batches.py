"""Joins a curve's small jobs into one batch, since a batch of one costs nearly as much as of many.

One place has a job for every origin, task and back-test.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from popbench._fits.job import Done, Job
from popbench._models.guard import SMALL_BATCH, batch_width, is_batched
from popbench._models.outcome import Outcome, widened
from popbench._windows.panel import Panel


@dataclass(frozen=True)
class Batch:
    job: Job
    parts: list[Job]

    def split(self, done: Done) -> Iterator[tuple[Job, Done]]:
        if len(self.parts) == 1:
            yield self.job, done
            return
        ends = np.cumsum([len(part.panel) for part in self.parts])
        for part, end in zip(self.parts, ends, strict=True):
            rows = np.arange(end - len(part.panel), end)
            yield part, done._replace(outcome=_part(done.outcome, rows, part))


def in_batches(jobs: Sequence[Job]) -> list[Batch]:
    """Only jobs that are padded to one width are joined, so no fit depends on which others ran."""
    batches, alike = [], defaultdict[object, list[list[Job]]](lambda: [[]])
    for job in jobs:
        cls = job.factory.registration.cls
        if not is_batched(cls) or cls.needs_columns or len(job.panel) >= SMALL_BATCH:
            batches.append(Batch(job, [job]))
            continue
        width = batch_width(job.panel.year.shape[1])
        groups = alike[job.identity, job.panel.kind, job.keep_fitted, width]
        if sum(len(each.panel) for each in [*groups[-1], job]) > SMALL_BATCH:
            groups.append([])
        groups[-1].append(job)
    return batches + [Batch(_joined(group), group) for groups in alike.values() for group in groups]


def _joined(jobs: Sequence[Job]) -> Job:
    if len(jobs) == 1:
        return jobs[0]
    panels = [job.panel for job in jobs]
    width, dates = max(p.year.shape[1] for p in panels), max(job.years.shape[1] for job in jobs)
    panel = Panel(
        series=np.concatenate([p.series for p in panels]),
        parent=np.concatenate([p.parent for p in panels]),
        year=np.vstack([widened(p.year, (len(p), width)) for p in panels]),
        population=np.vstack([widened(p.population, (len(p), width)) for p in panels]),
        # A curve sees only its own series' dates and counts, which are cut already.
        origin=min(p.origin for p in panels),
        kind=panels[0].kind,
        seed=panels[0].seed,
    )
    years = [widened(job.years[:, ::-1], (len(job.years), dates))[:, ::-1] for job in jobs]
    return replace(jobs[0], panel=panel, years=np.vstack(years), fits=len(panel))


def _part(whole: Outcome, rows: np.ndarray, job: Job) -> Outcome:
    """A curve gives no limits, groups or paths."""
    fitted = None if whole.fitted is None else whole.fitted[rows, -job.panel.year.shape[1] :]
    return Outcome(
        forecast=whole.forecast[rows, : job.years.shape[1]],
        status=whole.status[rows],
        notes=whole.notes[rows],
        n=whole.n[rows],
        rss=whole.rss[rows],
        n_parameters=whole.n_parameters[rows],
        durbin_watson=whole.durbin_watson[rows],
        parameters={name: values[rows] for name, values in whole.parameters.items()},
        stderr={name: values[rows] for name, values in whole.stderr.items()},
        fitted=fitted,
        seconds=whole.seconds * len(rows) / len(whole.n),
    )
