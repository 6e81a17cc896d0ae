"""Draws a report as one HTML file, with the data that its charts and look-ups need."""

from __future__ import annotations

import json
from typing import Any

import yaml
from markupsafe import Markup

from popbench._core.ages import age_labels
from popbench._report.notes import sentences
from popbench._report.page import assets
from popbench._report.page.budget import embed_detail
from popbench._report.page.comparisons import comparisons
from popbench._report.page.styles import model_styles
from popbench._report.parts import Medium
from popbench._report.report import Report
from popbench._report.task import Task
from popbench._results.result import ResultTables


def render(result: ResultTables) -> str:
    """Return the page for a result."""
    report = Report(result, Medium.PAGE)
    detail = embed_detail(report.tasks, result.record.command)
    charts = {task.key: comparisons(task) for task in report.tasks}
    colours: dict[str, int] = {}
    featured = report.lead.model if report.lead else None
    tasks = {
        task.key: {
            **_for_charts(task),
            **detail.tasks[task.key],
            "models": model_styles(task, colours, featured),
            "charts": charts[task.key],
            "limits": " ".join(detail.limits[task.key]),
        }
        # The task behind the headline has first choice of colours.
        for task in sorted(report.tasks, key=lambda task: task is not report.main)
    }
    return assets.template().render(
        report=report,
        record=result.record,
        sections=report.sections(),
        warnings=sentences(result, "warning"),
        notes=sentences(result, "info"),
        tasks=tasks,
        experiment=_as_yaml(result.record.experiment),
        data=_embedded({"tables": detail.tables, "tasks": tasks}),
        **assets.inlined(),
    )


def _for_charts(task: Task) -> dict[str, Any]:
    about, metric, answer = task.about, task.metric, None
    origins = (
        day or str(year) for year, day in zip(about.origins, about.origin_dates, strict=True)
    )
    if task.model and (lead := task.lead):
        answer = {"model": task.model, "place": task.directory.position(lead.series, lead.is_total)}
    return {
        "name": task.name,
        "kind": task.kind,
        "places": task.places,
        "train": dict(zip(origins, about.train, strict=False)),
        "censuses": task.censuses,
        "sawCounts": task.kind == "intercensal" and task.saw_counts,
        "measure": {"title": metric.long_name, "unit": metric.unit, "best": metric.best},
        "answer": answer,
        "scenario": about.scenario if task.variants else None,
        "variants": [variant.about.scenario for variant in task.variants],
        "compared": about.yardstick.label if about.yardstick else None,
        "sexes": about.sexes,
        "ages": about.ages,
        "ageLabels": age_labels(about.ages) if about.ages else [],
    }


def _as_yaml(experiment: object) -> str:
    return yaml.dump(
        experiment,
        Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper),
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
    )


def _embedded(data: dict[str, Any]) -> Markup:
    """Write JSON in which no text can close the script element."""
    text = json.dumps(data, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    return Markup(text.replace("<", "\\u003c"))
