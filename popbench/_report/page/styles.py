"""Which models a chart shows at first, and the colour, dash and marker of each."""

from __future__ import annotations

import math
from typing import Any

from popbench._report.task import Task

_COLOURS = 6
"""As many as --series-N in static/theme.css."""
_LEADERS, _LEADERS_IN_AN_ANSWER = 4, 3


def model_styles(task: Task, colours: dict[str, int], featured: str | None) -> list[dict[str, Any]]:
    """Style a task's models. `colours` carries each one's colour from task to task.

    The `featured` model and the author's own are shown however they rank.
    """
    models = task.drawable
    totals = task.rows("forecasts").groupby("model", observed=True)["forecast"].sum().to_dict()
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
    for model in [featured or "", *task.own_models[:_LEADERS]]:
        if model in models and model not in [*leaders, task.baseline]:
            leaders.append(model)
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
