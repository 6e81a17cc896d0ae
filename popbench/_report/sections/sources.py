"""The method, the data and the code behind a result. A paper has its protocol and references."""

from __future__ import annotations

from collections.abc import Iterator

from popbench._report.parts import Aside, Facts, Medium, Panel, Part, Section, Text, View
from popbench._report.provenance import source_name
from popbench._report.report import Report
from popbench._report.task import Task
from popbench._report.wording import day_in_words, joined

_ROLES = {
    "control": "the control totals",
    "peers": "the tests on other places",
    "yardstick": "the projection drawn for comparison",
    "postcensal": "the earlier estimates",
    "rates": "the rates of birth, death and migration",
    "boundaries": "the changes of boundary",
}
_RANGES = (
    "An 80% range should hold the true figure four times in five, and a 95% range nineteen times "
    "in twenty. Neither allows for events unlike any in the past."
)
_TOTALS = (
    "Each total is the sum of its areas. Its range is narrower than the sum of their limits, "
    "because their errors move together but not in step."
)
_BACKTEST = (
    "A back-test hides some years from each model, and compares its figures with what happened. "
    "The error is the gap, as a percentage of the true figure."
)
_REVISION = (
    "Population series are often revised after later censuses. A test on revised figures is "
    "kinder to every model than real forecasting is."
)


def sections(report: Report) -> Iterator[Section]:
    if report.medium is Medium.WORKBOOK:
        yield Section("method", "Method", "Method", 2, [Panel("method", _method(report))])
    if report.medium in Medium.PAGE | Medium.WORKBOOK:
        intro = "What a reviewer needs to check this page, or to make it again."
        panels = [Panel("provenance", _parts(report))]
        yield Section("sources", "Sources", "Sources", 70, panels, intro)


def design(task: Task) -> Iterator[Part]:
    yield Text(task.design_in_full, "note design")
    if notes := task.notes:
        yield Aside("Notes on this task", [Text(note, "note") for note in notes])


def _method(report: Report) -> Iterator[Text]:
    tasks = [task for task in report.tasks if task.gives_figures]
    for task in tasks:
        owner = f"{task.name}: " if len(tasks) > 1 else ""
        yield Text(f"{owner}Figures are persons, {task.day()}. The data end in {task.last_seen}.")
        yield Text(f"{owner}The estimates meet each census count on its day." * task.about.closure)
        if task.giving("forecasts", "lo_80"):
            yield Text(joined(_RANGES, task.about.ranges))
            yield Text(_TOTALS * bool(len(task.rows("aggregates"))))
    yield Text(_BACKTEST * any(task.ranked for task in report.tasks))


def _parts(report: Report) -> Iterator[Part]:
    record, on_page = report.record, report.medium is Medium.PAGE
    for key, table in record.tables.items():
        name = source_name(table)
        users = [
            task.name + " (actual values)" * (task.data != key)
            for task in record.tasks
            if key in (task.data, task.truth)
        ]
        notes = [n.removeprefix(f"{table.source}: ").removeprefix(f"{name}: ") for n in table.notes]
        facts = [
            ("Source", table.source if on_page else name),
            ("Credit", table.credit),
            ("Edition", table.edition),
            ("Notes", joined(*notes) * on_page),
            (
                "Used in",
                ", ".join(users) or _ROLES.get(key.partition("-")[0], "a model's settings"),
            ),
            ("SHA-256", table.sha256 * on_page),
        ]
        yield Facts(facts, "facts source")
    yield Text(_REVISION, "note")
    made = f"{day_in_words(record.created)} at {record.created[11:16]} UTC"
    facts = [
        ("Made", f"{made} by popbench {record.versions.get('popbench', '')}, seed {record.seed}")
    ]
    if on_page:
        plugins: dict[str, list[str]] = {}
        for name, version in record.plugins.items():
            plugins.setdefault(version, []).append(name.removeprefix("popbench_plugins."))
        facts += [
            ("Packages", " · ".join(f"{n}\xa0{version}" for n, version in record.versions.items())),
            *(("Plugins", f"{', '.join(own)}: {version}") for version, own in plugins.items()),
        ]
    yield Facts(facts, "facts source")
    yield View("repeat")
