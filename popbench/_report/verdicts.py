"""What the tests found, in words: which model did best, by how much, and how surely."""

from __future__ import annotations

import math
from dataclasses import dataclass

from popbench._report import wording
from popbench._report.parts import Answer, Bars
from popbench._report.task import Standing, Task, standings
from popbench._report.wording import SKILL, Format, count, joined, named, score, series_of
from popbench._results.run_record import MetricRecord

_FEW_TO_RESAMPLE = 10
_BARS = 8
_RIVALS_NAMED = 15


@dataclass(frozen=True)
class Ranking:
    """The ranking that deserves the headline, and the task that supplies its figures."""

    rows: list[Standing]
    main: Task
    tasks: list[Task]
    """Every task behind the ranking."""
    overall: list[Standing]
    """The ranking over several tasks of this kind, if there is one."""

    @property
    def key(self) -> str:
        """The panel that shows it."""
        return f"overall-{self.main.kind}" if len(self.tasks) > 1 else self.main.key


def main_ranking(tasks: list[Task]) -> Ranking | None:
    """Prefer forecasts to intercensal estimates, and never use an in-sample fit."""
    for kind in ("forecast", "intercensal"):
        tests = [task for task in tasks if task.kind == kind and task.ranked]
        if not tests:
            continue
        main = max(tests, key=lambda task: (_tested(task.ranked), task.about.points))
        pooled = [row for row in standings(main.overall) if row.rank is not None]
        behind = [task for task in tests if task.has_skill]
        if len(behind) < 2:
            pooled = []
        # An overall table that lacks the main task's leader would hide that model.
        complete = main.ranked[0].model in {row.model for row in pooled} and len(pooled) > 1
        if complete and (_tested(pooled) or not _tested(main.ranked)):
            return Ranking(pooled, main, behind, pooled)
        return Ranking(main.ranked, main, [main], pooled)
    return None


def ranking_answer(ranking: Ranking | None, tasks: list[Task]) -> Answer:
    if ranking is None:
        return _untested(tasks)
    rows, main = ranking.rows, ranking.main
    pooled = len(ranking.tasks) > 1
    measure = None if pooled else main.metric
    others = [t for t in tasks if t.kind == main.kind and t.ranked and (pooled or t is not main)]
    points = {
        "How far off": _error(rows[0].model, main, cite=bool(others)),
        "Close rivals": _rivals(rows, measure, _RIVALS_NAMED),
        "Evidence": _evidence(ranking),
        "Task by task" if pooled else "Other tasks": _other_leaders(ranking, others),
        "Failures": joined(_failures(rows, measure), _absent(main)),
    }
    return Answer(_headline(rows, main, measure), points, _bars(ranking))


def _absent(task: Task) -> str:
    ranked = {row.model for row in task.ranked}
    absent = [named(model) for model in task.models if model not in ranked]
    reasons = "The reasons are under the leaderboard."
    return f"{series_of(absent, 3)} could not be ranked. {reasons}" if absent else ""


def verdict(task: Task) -> str:
    """Sum up one task in a sentence or two."""
    if not task.ranked:
        if not task.drawable:
            return "No model gave a result."
        if task.rows("forecasts")["actual"].notna().any():
            return "No model could be ranked."
        return "There are no known values to score against, so nothing is ranked."
    leader, measure = task.ranked[0], task.metric
    who, scored = _first(task.ranked), _score(measure, leader[measure.name])
    if len(task.ranked) == 1:
        text = f"Only {who} was scored, with {scored}."
    elif task.kind == "fit":
        text = f"{who} followed these years most closely, with {scored}."
    else:
        text = f"{who} {'tied for' if task.ranked[1].rank == 1 else 'ranked'} first, with {scored}."
    if task.kind == "fit":
        return f"{text} A close fit is no evidence of a good forecast."
    return joined(text, _rivals(task.ranked, measure), _failures(task.ranked, measure))


def overall_verdict(rows: list[Standing], tasks: list[Task]) -> str:
    ranked = [row for row in rows if row.rank is not None]
    every = "both" if len(tasks) == 2 else f"all {len(tasks)}"
    first = f"Over {every} tasks, {_first(ranked)} ranked first."
    return joined(first, _rivals(ranked, None), _failures(ranked, None))


def _first(rows: list[Standing]) -> str:
    return series_of([named(row.model) for row in rows if row.rank == rows[0].rank], 3)


def _demoted(rows: list[Standing], measure: MetricRecord | None) -> list[Standing]:
    """Find the models that beat the leader's score, and so rank lower only for their failures."""

    def error(row: Standing) -> float:
        return abs(row[measure.name] - measure.best) if measure else -row["skill"]

    return [
        row
        for row in rows
        if row.rank != rows[0].rank and error(row) < error(rows[0]) and row.unreliable
    ]


def _tested(rows: list[Standing]) -> bool:
    return any(row.tied is not None for row in rows)


def _headline(rows: list[Standing], main: Task, measure: MetricRecord | None) -> str:
    leaders = [row.model for row in rows if row.rank == rows[0].rank]
    who, demoted = _first(rows), _demoted(rows, measure)
    where = "on unseen years" if main.kind == "forecast" else "between censuses"
    if len(rows) == 1:
        return f"Only {who} was scored {where}, so there is no ranking."
    if len(leaders) == len(rows):
        return f"Every model scored the same {where}, so there is no winner."
    did = "tied for best" if len(leaders) > 1 else "ranked first" if demoted else "did best"
    if not _tested(rows):
        return f"{who} {did} {where}, but there is too little evidence to name a winner."
    if main.baseline in leaders:
        model = "dependable model" if demoted else "model"
        return f"No {model} did better {where} than {main.baseline_in_words}."
    if rows[0]["skill"] < 0:
        return f"{who} {did} {where}, but did worse than {main.baseline_in_words}."
    if close := [row for row in rows if row.tied and row.model not in leaders]:
        rivals = "another model is" if len(close) == 1 else f"{len(close)} other models are"
        return f"{who} {did} {where}, but {rivals} too close to call."
    return f"{who} {did} {where}."


def _score(measure: MetricRecord, value: float) -> str:
    if measure.title and measure.unit == "%" and not measure.best:
        article = "an" if measure.title[0] in "AEIOU" else "a"
        return f"{article} {measure.title.lower()} of {score(measure, value)}"
    unit = " persons" if measure.unit == "persons" else ""
    return f"a score of {score(measure, value)}{unit} on {measure.short_name}"


def _error(model: str, task: Task, *, cite: bool) -> str:
    row, measure = task.standing(model), task.metric
    if row is None or math.isnan(row[measure.name]):
        return ""
    text = f"In “{task.name}”, " if cite else ""
    text += f"{named(model)} had {_score(measure, row[measure.name])}"
    ahead = task.rows("breakdown", model=model, by="horizon")
    if task.kind == "forecast" and len(ahead) > 1:
        years, value = float(ahead["group"].iloc[-1]), ahead[measure.name].iloc[-1]
        if math.isfinite(value):
            text += f" ({score(measure, value)} at {count(years, 'year')} ahead)"
    if math.isfinite(row["skill"]) and abs(row["skill"]) >= 0.0005:
        size = wording.skill(abs(row["skill"])) if row["skill"] > -1 else "far"
        less = "less" if row["skill"] > 0 else "more"
        text += f". That is {size} {less} error than {task.baseline_in_words}"
    return f"{text}."


def _rivals(rows: list[Standing], measure: MetricRecord | None, limit: int = 4) -> str:
    others = [row for row in rows if row.rank != rows[0].rank]
    if not others:
        return ""
    if not _tested(rows):
        return f"{named(others[0].model)} came next. On so little evidence, the gap could be luck."
    close = [named(row.model) for row in others if row.tied]
    if close:
        return f"{series_of(close, limit)} cannot be told apart from the leader."
    if _demoted(rows, measure) or any(row.tied is None for row in others):
        return ""
    return "The lead over every other model is larger than chance would explain."


def _other_leaders(ranking: Ranking, others: list[Task]) -> str:
    if not others:
        return ""
    leader = ranking.rows[0].model

    def leads(rows: list[Standing]) -> bool:
        return any(row.model == leader and row.rank == 1 for row in rows)

    upsets = [task for task in others if not leads(task.ranked)]
    if not upsets:
        names = series_of([f"“{task.name}”" for task in others])
        return f"{named(leader)} ranked first in {names}."
    text = f"Other models led in {len(upsets)} of {len(others)}."
    if len(upsets) < 3:
        text = " ".join(f"{_first(task.ranked)} led in “{task.name}”." for task in upsets)
    if ranking.overall and not leads(ranking.overall):
        text += f" With all the tasks taken together, {_first(ranking.overall)} ranked first"
        text += "." if _tested(ranking.overall) else ", by a lead that cannot be tested."
    return text


def _evidence(ranking: Ranking) -> str:
    main, leader = ranking.main, ranking.rows[0]
    places = max(task.places for task in ranking.tasks)
    text = (
        f"{count(len(ranking.rows), 'model was', 'models were each')} scored on "
        f"{count(leader['scored'] + leader['failed'], 'unseen value')}"
    )
    if len(ranking.tasks) > 1:
        text += f" in {len(ranking.tasks)} tasks"
    text += ", for one place" if places == 1 else f", for {count(places, 'place')}"
    if main.kind == "forecast":
        starts = len({origin for task in ranking.tasks for origin in task.about.origins})
        text += f" and {count(starts, 'starting year')}"
    text += "."
    if len(ranking.rows) == 1:
        return text
    if not _tested(ranking.rows):
        return f"{text} That is too few places or starting years to tell skill from luck."
    if main.about.resampled == "origins":
        return f"{text} One place's history is thin evidence: the order may not hold in future."
    if (main.about.resampled_count or _FEW_TO_RESAMPLE) < _FEW_TO_RESAMPLE:
        return f"{text} So few places are thin evidence."
    if main.about.resampled == "series and origins":
        return f"{text} A lead counts only if it holds across both places and starting years."
    return text


def _failures(rows: list[Standing], measure: MetricRecord | None) -> str:
    """Say when failures, not errors, decided who leads."""

    def share(row: Standing) -> str:
        return f"{row['failed']:,.0f} of {count(row['failed'] + row['scored'], 'point')}"

    leader, sentences = rows[0], []
    if demoted := _demoted(rows, measure):
        sentences.append(
            f"{named(demoted[0].model)} scored better, but ranks lower because it failed on "
            f"{share(demoted[0])}."
        )
    if leader["failed"] > 0:
        sentences.append(
            f"{named(leader.model)} gave no figure for {share(leader)}, so the baseline's was used."
        )
    return " ".join(sentences)


def _bars(ranking: Ranking) -> Bars | None:
    main, measure = ranking.main, ranking.main.metric
    rows = [r for i, r in enumerate(ranking.rows) if i < _BARS or r.model == main.baseline]
    title = f"{measure.long_name} in “{main.name}” (shorter is better)"
    column, axis, format = measure.name, measure.short_name, Format.of(measure)
    if len(ranking.tasks) > 1 or measure.best != 0:
        title = f"Error removed, compared with {main.baseline_in_words} (longer is better)"
        column, axis, format = "skill", "Skill", SKILL
    rows = [row for row in rows if math.isfinite(row[column])]
    if len(rows) < 2:
        return None
    values, leads = [r[column] for r in rows], [r.rank == 1 or bool(r.tied) for r in rows]
    return Bars("leaders", title, axis, [r.model for r in rows], values, format, leads)


def _untested(tasks: list[Task]) -> Answer:
    kinds = {task.kind for task in tasks}
    reasons = {
        "forecast": "No forecast could be scored: see the reasons under each task.",
        "intercensal": "No estimate between censuses could be scored.",
        "fit": "A close fit to the years that a model has seen says little about its forecasts.",
        "projection": "A projection cannot be scored until its years have passed.",
    }
    points = {"Why": " ".join(text for kind, text in reasons.items() if kind in kinds)}
    if "forecast" not in kinds:
        points["Next step"] = "Add a forecast task, which holds back the latest years."
    return Answer("No model was scored on unseen years, so there is no winner to name.", points)
