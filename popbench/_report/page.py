"""Puts the page together: the answer, the chapters of tasks, and the charts' data."""

from __future__ import annotations

import json
from datetime import datetime
from typing import TYPE_CHECKING, Any

import yaml
from markupsafe import Markup

from popbench._core.ages import age_labels
from popbench._report import answer, assets, wording
from popbench._report.advice import advice
from popbench._report.budget import embed_detail
from popbench._report.cards import cards, remarks
from popbench._report.diagnostics import comparisons, fit_against_forecast
from popbench._report.directory import Directory, directories
from popbench._report.notes import sentences
from popbench._report.outlook import Outlook, outlooks
from popbench._report.packing import origin_label
from popbench._report.panels import Figures, Panel, chapter, figures_of, panel
from popbench._report.rows import Rows
from popbench._report.styles import drawing_order, model_styles
from popbench._report.tasks import Task, read_tasks, standings
from popbench._report.verdicts import Answer, main_ranking, ranking_answer

if TYPE_CHECKING:
    from popbench._results.result import ResultTables

_CHAPTERS = ("projection", "estimates", "forecast", "intercensal", "fit")


def render(result: ResultTables) -> str:
    """Return the page for a result."""
    meta, tasks, found = result.metadata, read_tasks(result), outlooks(result)
    by_name, places = {task.name: task for task in tasks}, directories(tasks)
    outlook = {by_name[each.task["name"]].key: each for each in found}
    figures = {t.key: figures_of(t, places[t.key]) for t in tasks}
    pooled = Rows.of(result.overall).split("kind")
    overall = {kind: standings(pooled(kind), []) for kind in _CHAPTERS}
    ranking = main_ranking(tasks, overall)
    lead, first_screen = _lead(result, tasks, found, figures, places)
    first_screen = first_screen or ranking_answer(ranking, tasks)

    trusted = [row.model for row in ranking.rows] if ranking else []
    if lead and lead.about["advice"]:
        trusted = [row["model"] for row in lead.about["advice"]["models"]]
    featured = lead.model if lead else None
    models = {task.key: drawing_order(task, trusted) for task in tasks}
    labels = dict.fromkeys([*trusted, *(model for task in tasks for model in task.models)])
    links = {label: f"model-{index}" for index, label in enumerate(labels, 1)}
    said = {task.key: remarks(task) for task in tasks}
    charts = {task.key: comparisons(task, models[task.key]) for task in tasks}
    panels: dict[str, list[Panel]] = {kind: [] for kind in _CHAPTERS}
    for task in tasks:
        key = task.key
        headline = outlook[key].headline if key in outlook and task is not lead else ""
        kind = "estimates" if task.is_answer and task.kind == "intercensal" else task.kind
        panels[kind].append(
            panel(task, models[key], figures[key], headline, said[key], links, featured)
        )
    order = _CHAPTERS if lead else (*_CHAPTERS[1:], _CHAPTERS[0])
    evidence = [advice(t, outlook[t.key], meta["models"], links) for t in tasks if t.key in outlook]

    changes = {key: own.changes for key, own in figures.items() if own}
    detail = embed_detail(tasks, models, places, changes, meta["command"])
    slopes = fit_against_forecast(tasks, ranking, places)
    main = lead or (ranking.main if ranking else None)
    colours: dict[str, int] = {}
    data = {
        "tables": detail.tables,
        "slopes": slopes.rows if slopes else [],
        "tasks": {
            task.key: {
                **_for_charts(task, figures[task.key]),
                **detail.tasks[task.key],
                "models": model_styles(task, models[task.key], colours, featured),
                "charts": charts[task.key],
            }
            # The task behind the headline has first choice of colours.
            for task in sorted(tasks, key=lambda task: task is not main)
        },
    }
    return assets.template().render(
        meta=meta,
        created=_day(meta.get("created")),
        answer=first_screen,
        warnings=sentences(result, "warning"),
        notes=sentences(result, "info"),
        lead=lead,
        evidence=list(filter(None, evidence)),
        chapters=[chapter(k, panels[k], overall[k], links) for k in order if panels[k]],
        opens=[task.key for task in (main, ranking.main if ranking else None) if task],
        search=main if main and main.places > 1 and main.drawable else None,
        slopes=slopes,
        charts=charts,
        detail=detail,
        cards=cards(links, meta["models"], tasks, [r for own in said.values() for r in own]),
        experiment=_as_yaml(meta.get("experiment") or {}),
        data=_embedded(data),
        **assets.inlined(),
    )


def _lead(
    result: ResultTables,
    tasks: list[Task],
    found: list[Outlook],
    figures: dict[str, Figures | None],
    places: dict[str, Directory],
) -> tuple[Task | None, Answer | None]:
    """Return the task whose figures open the page, if any, and the words for them."""
    command, name = result.metadata["command"], found[0].task["name"] if found else None
    task = next((task for task in tasks if name in (task.name, None)), None)
    if task is None or (own := figures[task.key]) is None:
        return None, None
    if found:
        change = answer.change_sentence(own.changes, own.place)
        return task, answer.projection_answer(result, found, change)
    if command == "intercensal":
        return task, answer.estimates_answer(result, task, own, places[task.key])
    return None, None


def _for_charts(task: Task, figures: Figures | None) -> dict[str, Any]:
    about, measure = task.about, task.measures[0] if task.measures else wording.Measure("")
    origins = map(origin_label, task.origins, about["origin_dates"])
    return {
        "kind": task.kind,
        "train": dict(zip(origins, about["train"], strict=False)),
        "censuses": [int(year) for year in about["censuses"]],
        "measure": {"title": measure.title, "unit": measure.unit, "best": measure.best},
        "answer": {"model": task.model, "place": figures.place} if figures else None,
        "scenario": about["scenario"] if task.variants else None,
        "variants": [variant.about["scenario"] for variant in task.variants],
        "compared": about["yardstick"]["label"] if about["yardstick"] else None,
        "sexes": about["sexes"],
        "ages": about["ages"],
        "ageLabels": age_labels(about["ages"]) if about["ages"] else [],
    }


def _as_yaml(experiment: object) -> str:
    return yaml.dump(
        json.loads(json.dumps(experiment, default=str)),
        Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper),
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
    )


def _embedded(data: dict[str, Any]) -> Markup:
    """Write JSON in which no text can close the script element."""
    text = json.dumps(data, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    return Markup(text.replace("<", "\\u003c"))


def _day(created: object) -> str:
    try:
        moment = datetime.fromisoformat(str(created))
    except ValueError:
        return str(created or "")
    # Not strftime, whose month names follow the locale.
    months = "January February March April May June July August September October November December"
    return f"{moment.day} {months.split()[moment.month - 1]} {moment.year}"
