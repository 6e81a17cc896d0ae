"""Which models a chart shows at first, and the colour, dash and marker of each."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from popbench._report.tasks import Task

_COLOURS = 6
"""As many as --series-N in static/theme.css."""
_LEADERS, _LEADERS_IN_AN_ANSWER = 4, 3


def drawing_order(task: Task, trusted: list[str]) -> list[str]:
    """Order models by rank; for an unranked task by its advice, or by their record in the tests."""
    if task.ranked:
        return task.drawable
    if advice := task.about["advice"]:
        trusted = [advice["recommended"], *(row["model"] for row in advice["models"])]
    record = {model: index for index, model in enumerate(dict.fromkeys(trusted))}
    return sorted(task.drawable, key=lambda model: record.get(model, len(record)))


def model_styles(
    task: Task, models: list[str], colours: dict[str, int], featured: str | None
) -> list[dict[str, Any]]:
    """Style a task's models. `colours` carries each one's colour from task to task.

    The `featured` model is shown however it ranks.
    """
    of_model = task.rows("forecasts").split("model")
    with np.errstate(over="ignore"):
        totals = {model: np.nansum(of_model(model)["forecast"]) for model in models}
    leaders: list[str] = []
    for model in models:
        # A model whose forecasts match those of one already shown would only hide behind it.
        hidden = any(
            math.isclose(totals.get(model, math.nan), totals.get(other, math.nan), rel_tol=1e-6)
            for other in ([*leaders, task.baseline or ""] if leaders else [])
        )
        if model != task.baseline and not (hidden and len(models) > _LEADERS + 1):
            leaders.append(model)
    leaders = leaders[: _LEADERS_IN_AN_ANSWER if task.model else _LEADERS]
    if featured in models and featured not in [*leaders, task.baseline]:
        leaders.append(featured)
    slots: dict[str, int] = {}
    for model in leaders:
        if model in colours and colours[model] not in slots.values():
            slots[model] = colours[model]
    free = (slot for slot in range(len(models) + _COLOURS) if slot not in slots.values())
    for model in [*leaders, *models]:
        if model not in slots and model != task.baseline:
            slots[model] = next(free)
    for model in leaders:
        colours.setdefault(model, slots[model])
    return [
        {"label": model, "slot": slots.get(model), "on": model in leaders or model == task.baseline}
        for model in models
    ]
