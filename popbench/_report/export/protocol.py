"""The paragraph that states how a result was obtained."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from popbench._report.provenance import source_name
from popbench._report.report import Report
from popbench._report.task import Task
from popbench._report.wording import count, series_of
from popbench._results.run_record import RunRecord

_MOST_DESIGNS_OF_A_KIND = 2


def protocol(report: Report) -> str:
    return " ".join(_sentences(report.record, report.tasks))


def _sentences(record: RunRecord, tasks: Sequence[Task]) -> Iterator[str]:
    keys = dict.fromkeys(key for task in tasks for key in (task.about.data, task.about.truth))
    sources = list(dict.fromkeys(source_name(record.tables[key]) for key in keys))
    widest = max(tasks, key=lambda task: task.about.series)
    yield (
        f"We ran {count(len(record.models), 'model')} on the population of "
        f"{widest.subject()} (from {series_of(sources)}; see the references) with popbench "
        f"{record.versions.get('popbench', '')}, seed {record.seed}."
    )
    yield f"The models made {'; '.join(_designs(tasks))}."
    scored = [task for task in tasks if task.about.ranked and task.kind != "fit"]
    if scored:
        yield "No model saw the values on which its forecasts or estimates were scored."
    if any(task.about.ranked for task in tasks):
        metric = record.metrics[0]
        meaning = metric.summary.partition(":")[0].rstrip(".")
        meaning = f" ({meaning[:1].lower()}{meaning[1:]})" if meaning else ""
        yield f"Models were ranked by {metric.short_name}{meaning}."
    if any(task.rows("leaderboard")["failed"].any() for task in scored):
        yield (
            "A failed point was scored with the baseline's value, and a model that failed on more "
            "than a tenth of the points ranked below those that failed less."
        )
    if tested := [task.about.resampled for task in scored if task.about.resampled]:
        units = series_of(list(dict.fromkeys(tested)))
        where = "" if len(tested) == len(scored) else "Where there were enough places or origins, "
        yield f"{where}differences were tested by a paired bootstrap of {units}.".capitalize()
    elif scored:
        yield "There were too few places and origins to test the differences."
    yield from _recommendations(tasks)


def _designs(tasks: Sequence[Task]) -> Iterator[str]:
    for kind in dict.fromkeys(task.kind for task in tasks):
        designs = list(dict.fromkeys(task.design for task in tasks if task.kind == kind))
        if len(designs) > _MOST_DESIGNS_OF_A_KIND:
            designs = [f"{designs[0]}, and {len(designs) - 1} more such sets"]
        yield from designs


def _recommendations(tasks: Sequence[Task]) -> Iterator[str]:
    years: dict[str, list[int]] = {}
    for task in tasks:
        if not (task.about.advice and task.model and len(task.models) > 1):
            continue
        own, peers = task.about.advice.own, task.about.advice.peers
        grounds = ["the same data"] * bool(own)
        grounds += [count(peers.places, "other place")] if peers else []
        if grounds:
            finding = f"back-tests on {series_of(grounds)} recommend {task.model}"
            years.setdefault(finding, []).append(task.last_year)
    for finding, reached in years.items():
        yield f"For {series_of(sorted(set(reached)))}, {finding}."
