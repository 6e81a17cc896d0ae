"""The sentences that answer the question: which model, how large an error, and how sure?"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from popbench._page import wording
from popbench._page.tasks import Standing, Task
from popbench._page.wording import Measure, count, named, series_of

_FEW_TO_RESAMPLE = 10
_BARS = 6


@dataclass(frozen=True)
class Bar:
    model: str
    text: str
    width: float
    leads: bool
    baseline: bool


@dataclass(frozen=True)
class Answer:
    headline: str
    points: list[tuple[str, str]]
    """Each is a short heading and its sentences."""
    bars_title: str = ""
    bars: list[Bar] = field(default_factory=list)
    link: str = ""


@dataclass(frozen=True)
class Evidence:
    """The ranking that deserves the headline, and the task that supplies its figures."""

    rows: list[Standing]
    main: Task
    tasks: list[Task]
    """Every task behind the ranking."""


def best_evidence(tasks: list[Task], overall: dict[str, list[Standing]]) -> Evidence | None:
    """Prefer forecasts to intercensal estimates, and never use an in-sample fit."""
    for kind in ("forecast", "intercensal"):
        tests = [task for task in tasks if task.kind == kind and task.ranked]
        if not tests:
            continue
        main = max(tests, key=lambda task: (_tested(task.ranked), task.about.get("points") or 0))
        pooled = [row for row in overall.get(kind, []) if row.rank is not None]
        # An overall table that lacks the main task's leader would hide that model.
        complete = main.ranked[0].model in {row.model for row in pooled} and len(pooled) > 1
        if len(tests) > 1 and complete and (_tested(pooled) or not _tested(main.ranked)):
            return Evidence(pooled, main, tests)
        return Evidence(main.ranked, main, [main])
    return None


def answer(evidence: Evidence | None, tasks: list[Task]) -> Answer:
    if evidence is None:
        return _untested(tasks)
    rows, main = evidence.rows, evidence.main
    pooled = len(evidence.tasks) > 1
    points = [
        ("How far off", _error(rows[0].model, main, cite=pooled)),
        ("Close rivals", " ".join(filter(None, [_rivals(rows), _other_leaders(evidence, tasks)]))),
        ("Evidence", _evidence(evidence)),
        ("Failures", _failures(rows, None if pooled else main.measures[0])),
    ]
    return Answer(
        _headline(rows, main),
        [(heading, text) for heading, text in points if text],
        *_bars(evidence),
        link=f"overall-{main.kind}" if pooled else main.key,
    )


def verdict(task: Task) -> str:
    """Sum up one task in a sentence or two."""
    if task.kind == "projection":
        return "The future cannot be scored, so nothing here is ranked."
    if not task.ranked:
        if not task.drawable:
            return "No model gave a result."
        return "There are no known values to score against, so nothing is ranked."
    leader, measure = task.ranked[0], task.measures[0]
    if task.kind == "fit":
        return (
            f"{named(leader.model)} follows these years most closely, with "
            f"{_score(measure, leader[measure.name])}. That is no evidence that it forecasts well."
        )
    who = series_of([named(row.model) for row in task.ranked if row.rank == leader.rank], 3)
    first = f"{who} ranked first, with {_score(measure, leader[measure.name])}."
    return " ".join(filter(None, [first, _rivals(task.ranked), _failures(task.ranked, measure)]))


def overall_verdict(rows: list[Standing], tasks: list[Task]) -> str:
    ranked = [row for row in rows if row.rank is not None]
    who = series_of([named(row.model) for row in ranked if row.rank == ranked[0].rank], 3)
    return f"Over all {len(tasks)} tasks, {who} ranked first. {_rivals(ranked)}"


def _tested(rows: list[Standing]) -> bool:
    return any(row.tied is not None for row in rows)


def _headline(rows: list[Standing], main: Task) -> str:
    leaders = [row.model for row in rows if row.rank == rows[0].rank]
    who = series_of([named(model) for model in leaders], 3)
    where = "on unseen years" if main.kind == "forecast" else "between censuses"
    if len(rows) == 1:
        return f"Only {who} was scored {where}, so there is no ranking."
    if len(leaders) == len(rows):
        return f"Every model scored the same {where}, so there is no winner."
    did = "did best" if len(leaders) == 1 else "tied for best"
    if not _tested(rows):
        return f"{who} {did} {where}, but there is too little evidence to name a winner."
    if main.baseline in leaders:
        return f"No model did better {where} than {main.baseline_in_words}."
    if close := [row for row in rows if row.tied and row.model not in leaders]:
        rivals = "another model is" if len(close) == 1 else f"{len(close)} other models are"
        return f"{who} {did} {where}, but {rivals} too close to call."
    return f"{who} {did} {where}."


def _score(measure: Measure, value: float) -> str:
    if measure.name == "mape":
        return f"an average error of {measure.write(value)}"
    if measure.name == "medape":
        return f"a median error of {measure.write(value)}"
    unit = " persons" if measure.unit == "persons" else ""
    return f"a score of {measure.write(value)}{unit} on {measure.abbreviation or measure.name}"


def _error(model: str, task: Task, *, cite: bool) -> str:
    row, measure = task.standing(model), task.measures[0]
    if row is None or math.isnan(row[measure.name]):
        return ""
    text = f"In “{task.name}”, " if cite else ""
    text += f"{named(model)} had {_score(measure, row[measure.name])}"
    table = task.breakdown
    ahead = table[(table["model"] == model) & (table["by"] == "horizon")]
    if task.kind == "forecast" and len(ahead) > 1 and measure.name in ahead:
        years, value = wording.as_float(ahead["group"].iloc[-1]), ahead[measure.name].iloc[-1]
        if math.isfinite(years) and math.isfinite(value):
            text += f", and {measure.write(value)} at {count(years, 'year')} ahead"
    text += "."
    if math.isfinite(row["skill"]) and abs(row["skill"]) >= 0.0005:
        size = wording.skill(abs(row["skill"])) if row["skill"] > -1 else "far"
        less = "less" if row["skill"] > 0 else "more"
        text += f" That is {size} {less} error than {task.baseline_in_words}."
    return text


def _rivals(rows: list[Standing]) -> str:
    others = [row for row in rows if row.rank != rows[0].rank]
    if not others:
        return ""
    if not _tested(rows):
        return f"{named(others[0].model)} came next, on too little evidence to tell them apart."
    close = [named(row.model) for row in others if row.tied]
    if not close:
        return "The lead over every other model is larger than chance would explain."
    return f"{series_of(close, 5)} cannot be told apart from the leader."


def _other_leaders(evidence: Evidence, tasks: list[Task]) -> str:
    leader = evidence.rows[0].model
    upsets = [
        f"{named(task.ranked[0].model)} led in “{task.name}”"
        for task in tasks
        if task.kind == evidence.main.kind
        and task.ranked
        and not any(row.model == leader and row.rank == 1 for row in task.ranked)
    ]
    if len(upsets) > 2:
        return f"Other models led in {len(upsets)} of the tasks."
    return f"{series_of(upsets)}." if upsets else ""


def _evidence(evidence: Evidence) -> str:
    main, leader = evidence.main, evidence.rows[0]
    places = max(task.places for task in evidence.tasks)
    text = (
        f"{count(len(evidence.rows), 'model')} scored on "
        f"{count(leader['scored'] + leader['failed'], 'unseen value')}"
    )
    if len(evidence.tasks) > 1:
        text += f" in {len(evidence.tasks)} tasks"
    text += ", for one place" if places == 1 else f", for {count(places, 'place')}"
    if main.kind == "forecast":
        starts = len({origin for task in evidence.tasks for origin in task.origins})
        text += f" and {count(starts, 'starting year')}"
    text += "."
    if len(evidence.rows) == 1:
        return text
    if not _tested(evidence.rows):
        return f"{text} That is too few places or starting years to tell skill from luck."
    if main.about.get("resampled") == "origins":
        return f"{text} One place's history is thin evidence: the order may not hold in future."
    if (main.about.get("resampled_count") or _FEW_TO_RESAMPLE) < _FEW_TO_RESAMPLE:
        return f"{text} So few places are thin evidence."
    return text


def _failures(rows: list[Standing], measure: Measure | None) -> str:
    """Say when failures, not errors, decided who leads."""

    def error(row: Standing) -> float:
        return abs(row[measure.name] - measure.best) if measure else -row["skill"]

    def share(row: Standing) -> str:
        return f"{row['failed']:,.0f} of {count(row['failed'] + row['scored'], 'point')}"

    leader, sentences = rows[0], []
    for row in rows[1:]:
        if error(row) < error(leader) and row["failed"] > 0.1 * (row["failed"] + row["scored"]):
            sentences.append(
                f"{named(row.model)} scored better, but ranks lower because it failed on "
                f"{share(row)}."
            )
            break
    if leader["failed"] > 0:
        sentences.append(
            f"{named(leader.model)} failed on {share(leader)}; the baseline stood in for it."
        )
    return " ".join(sentences)


def _bars(evidence: Evidence) -> tuple[str, list[Bar]]:
    main, measure = evidence.main, evidence.main.measures[0]
    rows = [r for i, r in enumerate(evidence.rows) if i < _BARS or r.model == main.baseline]
    if len(evidence.tasks) > 1 or measure.best != 0:
        title = f"Error removed, compared with {main.baseline_in_words} (longer is better)"
        sizes = [max(row["skill"], 0) for row in rows]
        texts = [wording.skill(row["skill"]) for row in rows]
    else:
        title = f"{measure.title} on unseen years (shorter is better)"
        sizes = [abs(row[measure.name]) for row in rows]
        texts = [measure.write(row[measure.name], decimals=2) for row in rows]
    known = [size for size in sizes if math.isfinite(size)]
    if len(known) < 2:
        return "", []
    # An exploding error fills the width, without shrinking the other bars to nothing.
    longest = max(size for size in known if size <= 50 * (sizes[0] or math.inf) or size == known[0])
    return title, [
        Bar(
            row.model,
            text,
            round(100 * min(size / (longest or 1), 1), 1),
            row.rank == 1 or bool(row.tied),
            row.model == main.baseline,
        )
        for row, size, text in zip(rows, sizes, texts, strict=True)
        if math.isfinite(size)
    ]


def _untested(tasks: list[Task]) -> Answer:
    kinds = {task.kind for task in tasks}
    reasons = {
        "forecast": "No forecast could be scored: see the reasons under each task.",
        "intercensal": "No estimate between censuses could be scored.",
        "fit": "A close fit to the years that a model has seen says little about its forecasts.",
        "projection": "A projection cannot be scored until its years have passed.",
    }
    points = [("Why", " ".join(text for kind, text in reasons.items() if kind in kinds))]
    if "forecast" not in kinds:
        points.append(("Next step", "Add a forecast task, which holds back the latest years."))
    return Answer("No model was scored on unseen years, so there is no winner to name.", points)
