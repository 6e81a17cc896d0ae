"""The first screen of a page that has figures to give: a projection, or estimates."""

from __future__ import annotations

import numpy as np

from popbench._report.areas import Changes
from popbench._report.directory import Directory
from popbench._report.outlook import Outlook, day_words, names_no_place
from popbench._report.panels import Figures
from popbench._report.past_errors import errors_between_censuses, past_errors
from popbench._report.tasks import Task
from popbench._report.verdicts import Answer
from popbench._report.wording import count, named, percent, persons
from popbench._results.result import ResultTables

_MOST_OTHER_OUTLOOKS = 2


def projection_answer(result: ResultTables, found: list[Outlook], change: str) -> Answer:
    """Lead with the projection that reaches furthest."""
    first, others = found[0], found[1 : 1 + _MOST_OTHER_OUTLOOKS]
    evidence = {"Evidence": [first.why, first.own_winner]}
    if result.metadata["command"] == "project":
        own = (
            "Evidence from the areas' own past" if first.is_total else "Evidence from its own past"
        )
        evidence = {
            "Evidence from other places": first.on_peers,
            own: past_errors(result, first.model),
        }
    points = {
        "In context": [change, *first.comparisons],
        **evidence,
        "How sure": first.cautions,
        "Also projected": [other.headline for other in others],
    }
    return _answer(first.headline, points)


def estimates_answer(result: ResultTables, task: Task, own: Figures, places: Directory) -> Answer:
    assert task.model is not None
    subject = places.labels[own.place] if places.has_names else "The population"
    if own.place < places.totals and names_no_place(subject):
        subject = f"Together, the {task.places:,} areas"
    subject += own.standing and f"{own.standing},"
    row = int(np.searchsorted(own.changes.place, own.place))
    _, first_year, first, last_year, last, *_ = (column[row] for column in own.changes)
    start, end = (
        f"{persons(figure)} {day_words(task.about, int(year))}"
        for figure, year in ((first, first_year), (last, last_year))
    )
    course = f"{'grew' if last > first else 'went'} from {start} to {end}"
    if first_year == last_year or np.isnan(first):
        course = f"stood at {end}"
    censuses = count(len(task.about["censuses"]), "census date")
    method = f"{named(task.model)} estimates each year between {censuses}, and meets every count."
    tested = errors_between_censuses(result, task.model) or [
        "These estimates could not be tested: that takes three censuses, and no earlier estimates."
    ]
    points = {"Method": [method, task.day], "Evidence": tested, "Areas": [own.growth]}
    return _answer(f"{subject} {course}.", points)


def change_sentence(found: Changes, place: int) -> str:
    """Set a projection beside the last count."""
    own = found.place == place
    if not np.isfinite(found.percent[own]).any():
        return ""
    year, first, change = found.first_year[own][0], found.first[own][0], found.percent[own][0]
    when = "at the latest counts" if np.isnan(year) else f"in {year:.0f}"
    size = percent(abs(change), decimals=0)
    more = f"{size} {'more' if change > 0 else 'fewer'} than"
    return f"That is {'about the same as' if size == '0%' else more} the {persons(first)} {when}."


def _answer(headline: str, points: dict[str, list[str]]) -> Answer:
    joined = [(title, " ".join(filter(None, texts))) for title, texts in points.items()]
    return Answer(headline, [point for point in joined if point[1]])
