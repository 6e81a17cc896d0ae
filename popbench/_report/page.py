"""Put the page together: chapters of tasks, the charts' data, and the inlined assets."""

from __future__ import annotations

import json
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import yaml
from markupsafe import Markup

from popbench._report import wording
from popbench._report.answer import (
    answer,
    best_evidence,
    overall_verdict,
    verdict,
    with_doubts_on_the_data,
)
from popbench._report.cards import cards, failure_table, remarks
from popbench._report.diagnostics import comparisons, fit_against_forecast
from popbench._report.leaderboards import overall_board, task_board
from popbench._report.places import directory, embed_detail
from popbench._report.projections import projection_answer, projection_table, projection_verdict
from popbench._report.styles import drawing_order, model_styles
from popbench._report.tables import Table
from popbench._report.tasks import Standing, Task, read_tasks, rows_of, standings, typed

if TYPE_CHECKING:
    from popbench._results.result import ResultTables

_HERE = Path(__file__).parent
_STYLES = ("theme", "layout", "tables", "charts", "print")
_SCRIPTS = (
    *("text", "data", "tables", "plot", "place-charts", "comparison-charts"),
    *("picker", "place-tables", "task", "main"),
)
_KINDS = ("forecast", "intercensal", "fit", "projection")


@dataclass(frozen=True)
class Panel:
    task: Task
    verdict: str
    table: Table | None
    failures: Table | None
    troubled: int
    """How many models failed or were skipped somewhere."""
    charts: list[str]


@dataclass(frozen=True)
class Chapter:
    kind: str
    panels: list[Panel]
    overall: Table | None
    overall_verdict: str


def render(result: ResultTables) -> str:
    """Return the page for a result."""
    meta = result.metadata
    tasks = read_tasks(result)
    pooled, observations = typed(result.overall), typed(result.observations)
    overall = {kind: standings(rows_of(pooled, "kind", kind)) for kind in _KINDS}
    directories = {
        name: directory(rows_of(observations, "table", name))
        for name in dict.fromkeys(task.about["data"] for task in tasks)
    }
    evidence = best_evidence(tasks, overall)
    trusted = [row.model for row in evidence.rows] if evidence else []
    models = {task.key: drawing_order(task, trusted) for task in tasks}
    labels = dict.fromkeys([*trusted, *(model for task in tasks for model in task.models)])
    links = {label: f"model-{index}" for index, label in enumerate(labels, 1)}
    found = {task.key: remarks(task) for task in tasks}
    charts = {task.key: comparisons(task, models[task.key]) for task in tasks}
    projected = next((task for task in tasks if task.kind == "projection"), None)
    if meta.get("command") != "project":
        projected = None
    featured = next(iter(projected.models), None) if projected else None

    def panel(task: Task) -> Panel:
        if task.kind == "projection":
            table = projection_table(task, models[task.key], directories[task.about["data"]], links)
            finding = projection_verdict(task, models[task.key], trusted)
        else:
            table, finding = (
                task_board(task, links, featured) if task.ranked else None,
                verdict(task),
            )
        failures = failure_table(task, found[task.key])
        troubled = len({remark.model for remark in found[task.key] if remark.status != "ok"})
        return Panel(task, finding, table, failures, troubled, list(charts[task.key]))

    chapters = [
        _chapter(kind, panels, overall[kind], links)
        for kind in _KINDS
        if (panels := [panel(task) for task in tasks if task.kind == kind])
    ]
    lead, outlook = answer(evidence, tasks), None
    if projected:
        chapters.insert(0, chapters.pop())
        places = directories[projected.about["data"]]
        outlook = projection_answer(projected, models[projected.key], places, meta)
        outlook = with_doubts_on_the_data(outlook, meta["tables"])
    else:
        lead = with_doubts_on_the_data(lead, meta["tables"])

    detail = embed_detail(tasks, models, directories)
    slopes = fit_against_forecast(tasks, evidence, directories)
    main = evidence.main if evidence and not outlook else None
    shown = [panel.task for chapter in chapters for panel in chapter.panels]
    colours: dict[str, int] = {}
    data = {
        "tables": list(detail.tables.values()),
        "slopes": slopes.rows if slopes else [],
        "tasks": {
            task.key: {
                **_for_charts(task),
                **detail.tasks[task.key],
                "table": list(directories).index(task.about["data"]),
                "models": model_styles(task, models[task.key], colours, featured),
                "charts": charts[task.key],
            }
            # The task behind the headline has first choice of colours.
            for task in sorted(shown, key=lambda task: task is not main)
        },
    }
    return _template().render(
        meta=meta,
        created=_day(meta.get("created")),
        answer=lead,
        outlook=outlook,
        chapters=chapters,
        opens={evidence.main.kind: evidence.main.key} if evidence else {},
        search=main if main and main.places > 1 and main.drawable else None,
        slopes=slopes,
        limits=detail.limits,
        cards=cards(
            links, meta.get("models") or {}, tasks, [r for own in found.values() for r in own]
        ),
        experiment=yaml.safe_dump(
            json.loads(json.dumps(meta.get("experiment") or {}, default=str)),
            sort_keys=False,
            allow_unicode=True,
            default_flow_style=None,
        ),
        data=_embedded(data),
        **_assets(),
    )


def _chapter(
    kind: str, panels: list[Panel], overall: list[Standing], links: dict[str, str]
) -> Chapter:
    tests = [panel.task for panel in panels if panel.task.has_skill]
    # With one ranked task, its own leaderboard is the overall one.
    if len(tests) < 2 or all(row.rank is None for row in overall):
        return Chapter(kind, panels, None, "")
    table = overall_board(overall, tests, links)
    return Chapter(kind, panels, table, overall_verdict(overall, tests))


def _for_charts(task: Task) -> dict[str, Any]:
    measure = task.measures[0] if task.measures else wording.Measure("")
    return {
        "name": task.name,
        "kind": task.kind,
        "train": list(zip(task.origins, task.about.get("train") or [], strict=False)),
        "censuses": [int(year) for year in task.about.get("censuses") or []],
        "measure": {"title": measure.title, "unit": measure.unit, "best": measure.best},
    }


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


def _by_version(versions: dict[str, str]) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for name, version in versions.items():
        names.setdefault(version, []).append(name.removeprefix("popbench_plugins."))
    return names


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["count"] = wording.count
    environment.filters["by_version"] = _by_version
    environment.filters["prose"] = wording.as_html
    return environment.get_template("page.html.jinja")


def _assets() -> dict[str, Markup]:
    def joined(names: tuple[str, ...], suffix: str) -> Markup:
        paths = (_HERE / "static" / f"{name}.{suffix}" for name in names)
        return Markup("\n".join(path.read_text(encoding="utf-8") for path in paths))

    # Importing plotly to ask for this file would take longer than rendering the page.
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The report needs plotly: pip install plotly")
    library = Path(spec.origin).parent / "package_data" / "plotly.min.js"
    return {
        "styles": joined(_STYLES, "css"),
        "scripts": joined(_SCRIPTS, "js"),
        "plotly": Markup(library.read_text(encoding="utf-8")),
    }
