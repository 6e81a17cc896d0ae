"""The first words of a report that has figures to give: a projection, or estimates."""

from __future__ import annotations

import math

from popbench._report import areas
from popbench._report.outlook import Outlook
from popbench._report.parts import Answer, Medium
from popbench._report.past_errors import errors_between_censuses, past_errors
from popbench._report.task import Task, is_unnamed_total
from popbench._report.wording import count, joined, named, persons

_MOST_OTHER_OUTLOOKS = 2


def projection_answer(found: list[Outlook], medium: Medium) -> Answer:
    """Lead with the projection that reaches furthest."""
    first, others = found[0], found[1 : 1 + _MOST_OTHER_OUTLOOKS]
    result = first.task.result
    evidence = {"Evidence": joined(first.why, first.own_winner)}
    if result.record.command == "project":
        whose = "the areas'" if first.lead.is_total else "its"
        evidence = {
            "Evidence from other places": joined(*first.on_peers),
            f"Evidence from {whose} own past": joined(*past_errors(result, first.model)),
        }
    context, also = joined(*first.comparisons), joined(*(other.headline for other in others))
    if medium in Medium.PLAIN_TEXT:
        # With no headings to set them apart, the figures stay together.
        context, also = joined(context, also), ""
    else:
        context = joined(areas.change_sentence(first.task), context)
    points = {
        "In context": context,
        "What it assumes": first.assumptions,
        **evidence,
        "How sure": joined(*first.cautions),
        "Also projected": also,
    }
    return Answer(first.headline, points)


def estimates_answer(task: Task) -> Answer:
    model, lead = task.model, task.lead
    assert model is not None and lead is not None
    subject = task.label(lead.series, lead.is_total) + (lead.standing and f"{lead.standing},")
    if not task.directory.has_names:
        subject = "The population"
    elif lead.is_total and is_unnamed_total(subject):
        subject = f"Together, the {task.places:,} areas"
    first_year, first, last_year, last, *_ = areas.lead_change(task)
    start, end = (
        f"{persons(figure)} {task.day(int(year))}"
        for figure, year in ((first, first_year), (last, last_year))
    )
    course = f"{'grew' if last > first else 'went'} from {start} to {end}"
    if first_year == last_year or math.isnan(first):
        course = f"stood at {end}"
    censuses = count(len(task.about.censuses), "census date")
    points = {
        "Method": f"{named(model)} estimates each year between {censuses}, and meets every count. "
        f"Each figure is the population {task.day()}.",
        "Evidence": joined(*errors_between_censuses(task.result, model))
        or "These estimates could not be tested: that takes three censuses, and no earlier "
        "estimates.",
        "Areas": areas.growth_sentences(task),
    }
    return Answer(f"{subject} {course}.", points)
