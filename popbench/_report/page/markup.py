"""What the templates need worked out to draw a table, a chart or an equation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from popbench._report.equations import runs
from popbench._report.parts import Bars, Line, Lines, Table

_ROWS_THAT_SET_THE_SCALE = 8


class Whisker(NamedTuple):
    """A value and its interval, each as a percentage of the drawing's width."""

    zero: float
    point: float
    low: float
    high: float
    """NaN where there is no interval."""
    off_scale: bool


def table_rows(table: Table, links: dict[str, str]) -> Iterator[tuple[str, Sequence[Any]]]:
    """Yield each row's classes and cells as tuples, which Jinja unpacks faster than attributes."""
    columns, size = [], len(table)
    for index, column in enumerate(table.columns):
        texts, numbers, is_heading = column.written(), column.rows, index == table.heading
        exact = ["|".join(f"{v:.15g}" * math.isfinite(v) for v in row) for row in numbers]
        tags = [table.remarks(row) for row in range(size * is_heading)]
        drawn = column.style == "drawn" and _whiskers(table.columns[index - 1].rows, numbers)
        columns.append(
            zip(
                [is_heading] * size,
                [f"{column.style} number".strip() if numbers else column.style] * size,
                exact or [""] * size,
                texts,
                tags or [[]] * size,
                [links.get(text) if column.style == "model" else None for text in texts],
                drawn or [None] * size,
                strict=True,
            )
        )
    for row, cells in enumerate(zip(*columns, strict=True)):
        yield "leads " * (row in table.leading) + "folded" * (row in table.folded), cells


def _whiskers(
    points: list[tuple[float, ...]], limits: list[tuple[float, ...]]
) -> list[Whisker | None]:
    """Place each skill on one scale, cut off so that a dreadful model leaves room for the rest."""
    rows = [(*point, *ends) for point, ends in zip(points, limits, strict=True)]
    ends = [0.0, *(end for row in rows for end in row if math.isfinite(end))]
    high = max(ends)
    first = [end for row in rows[:_ROWS_THAT_SET_THE_SCALE] for end in row[:2]]
    low = min(end for end in [0.0, *first] if end >= -max(high, 0.5))
    if low > min(ends):
        low = min(low, -high / 8) or -0.5

    def place(value: float) -> float:
        return round(100 * (max(value, low) - low) / (high - low or 1), 1)

    return [
        Whisker(place(0), place(point), place(lo), place(hi), point < low)
        if math.isfinite(point)
        else None
        for point, lo, hi in rows
    ]


def bar_widths(bars: Bars) -> list[float]:
    """An exploding error fills the width, without shrinking the other bars to nothing."""
    sizes = [abs(value) if bars.format.unit else max(value, 0) for value in bars.values]
    longest = max(size for size in sizes if size <= 50 * (sizes[0] or math.inf))
    return [round(100 * min(size / (longest or 1), 1), 1) for size in sizes]


def chart_content(chart: Lines) -> dict[str, Any]:
    """Return what `linesChart` in static/comparison-charts.js draws."""

    def points(line: Line) -> dict[str, Any]:
        pairs = np.column_stack([line.x, line.y])
        shown = pairs[np.isfinite(pairs).all(axis=1)].tolist()
        own = [{"x": x, "y": y, "text": f"{x:g}: {chart.format.screen(y)}"} for x, y in shown]
        return {"label": line.label, "points": own}

    bands = {
        f"{level}% range": [
            dict(zip(("x", "low", "high"), row, strict=True))
            for row in np.column_stack(band).tolist()
            if np.isfinite(row).all()
        ]
        for level, band in chart.bands.items()
    }
    lines, dots = ([points(line) for line in own] for own in (chart.lines, chart.points))
    return {"lines": lines, "dots": dots, "bands": bands, "xAxis": chart.x_axis}


def typeset(equation: str) -> Markup:
    pieces = []
    for text, is_variable, shift in runs(equation):
        piece = Markup("<var>{}</var>" if is_variable else "{}").format(text)
        pieces.append(Markup("<{0}>{1}</{0}>").format(shift, piece) if shift else piece)
    return Markup().join(pieces)
