"""Draws a figure in black and grey, as wide as one column of a journal."""

from __future__ import annotations

import io
import textwrap
import unicodedata
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager, style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from popbench._core.arrays import Floats
from popbench._report.export.names import one_line
from popbench._report.parts import Bars, Line, Lines
from popbench._report.wording import short, significant

COLUMN_INCHES = 84 / 25.4
_FONT = "DejaVu Sans"
_LONGEST_LABEL = 30
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)))
_SHADES = {95: "0.9", 80: "0.76"}
_SCALES = ((1e9, "billions"), (1e6, "millions"), (1e3, "thousands"))
_STYLE: dict[str, Any] = {
    "font.size": 7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.0,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "text.parse_math": False,
    "savefig.dpi": 600,
    # Journals refuse the default, Type 3.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "popbench",
}
_UNDATED: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def draw(figure: Lines | Bars, format: str) -> bytes:
    labels = (
        figure.labels
        if isinstance(figure, Bars)
        else [e.label for e in (*figure.lines, *figure.points)]
    )
    axis = figure.axis if isinstance(figure, Bars) else figure.y_axis
    fonts = dict.fromkeys([_FONT, *filter(None, map(_font_with, "".join([*labels, axis])))])
    with style.context(["default", {**_STYLE, "font.family": [*fonts, "sans-serif"]}]):
        canvas = _dots(figure) if isinstance(figure, Bars) else _lines(figure)
        saved = io.BytesIO()
        canvas.savefig(saved, format=format, metadata=_UNDATED.get(format))
    return saved.getvalue()


def _dots(figure: Bars) -> Canvas:
    count, values = len(figure.labels), np.array(figure.values)
    canvas = Canvas((COLUMN_INCHES, 0.55 + 0.135 * count), layout="constrained")
    axes = canvas.subplots()
    faces = np.where(figure.leading, "black", "white")
    axes.scatter(
        values,
        range(count),
        s=14,
        c=faces,
        edgecolors="black",
        linewidths=0.7,
        zorder=3,
        clip_on=False,
    )
    axes.set_yticks(range(count), map(_label, figure.labels))
    axes.set_ylim(count - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", color="0.85", linewidth=0.5)
    finite = values[np.isfinite(values)]
    logarithmic = len(finite) > 0 and finite.max() > 20 * finite.min() > 1e-6
    if logarithmic:
        axes.set_xscale("log")
        narrow = finite.max() < 100 * finite.min()
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if narrow else (1,), numticks=5))
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_xlim(left=0 if (finite >= 0).all() else None)
        axes.xaxis.set_major_locator(MaxNLocator(3 if (finite > 1e4).any() else 5))
    axes.xaxis.set_major_formatter(FuncFormatter(_tick))
    axes.set_xlabel(_label(figure.axis) + ", log scale" * bool(logarithmic))
    return canvas


def _lines(figure: Lines) -> Canvas:
    labels = [_label(each.label, lines=2) for each in (*figure.lines, *figure.points)]
    labels += [f"{level}% range" for level in figure.bands]
    columns = 2 if max(map(len, labels), default=0) <= 22 else 1
    height = 2.2 + 0.14 * np.ceil(len(labels) / columns) + 0.9 * bool(figure.errors)
    canvas = Canvas((COLUMN_INCHES, height), layout="constrained")
    ratios = [2, 1] if figure.errors else [1]
    panels = canvas.subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
    axes, bottom = panels[0], panels[-1]
    low, high = _limits(figure)
    scale, unit = next(
        ((n, f" ({word})") for n, word in _SCALES if high >= max(2 * n, 1e4)), (1.0, "")
    )
    order = [line.label for line in figure.lines]
    handles = [_line(axes, line, number, scale) for number, line in enumerate(figure.lines)]
    for points, face in zip(figure.points, ("0.45", "white", "0.8"), strict=False):
        size, edge = 2.2 if len(points.x) > 30 else 3.5, "black" if face == "white" else face
        y = points.y / scale
        handles += axes.plot(points.x, y, "o", ms=size, mfc=face, mec=edge, mew=0.5, zorder=1.9)
    for level, (time, lower, upper) in figure.bands.items():
        handles.append(_band(axes, time, lower / scale, upper / scale, _SHADES[level]))
    axes.set(ylim=(low / scale, high / scale), ylabel=_label(figure.y_axis) + unit)
    if figure.errors:
        bottom.axhline(0, color="0.7", linewidth=0.5)
        for line in figure.errors:
            _line(bottom, line, order.index(line.label), 1.0)
        errors = np.clip(
            _finite([np.array([-0.01, 0.01]), *(e.y for e in figure.errors)]), -100, 100
        )
        margin = 0.05 * np.ptp(errors)
        bottom.set(ylim=(errors.min() - margin, errors.max() + margin), ylabel="Error (%)")
        canvas.align_ylabels()
    for panel in panels:
        panel.yaxis.set_major_formatter(FuncFormatter(_tick))
    bottom.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    bottom.set_xlabel(figure.x_axis)
    legend = canvas.legend(handles, ["x"] * len(labels), loc="outside lower center", ncols=columns)
    # Set afterwards, since a legend may drop a label that begins with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return canvas


def _line(axes: Axes, line: Line, number: int, scale: float) -> Artist:
    shade, number = divmod(number, len(_DASHES))
    lone = "sv^x"[number] if np.isfinite(line.y).sum() == 1 else ""
    (drawn,) = axes.plot(
        line.x, line.y / scale, c=str(1 - 0.55**shade), ls=_DASHES[number], marker=lone, ms=3
    )
    return drawn


def _band(axes: Axes, time: Floats, lower: Floats, upper: Floats, shade: str) -> Artist:
    if len(time) == 1:
        return axes.vlines(time, lower, upper, color=shade, linewidth=5, zorder=1)
    return axes.fill_between(time, lower, upper, color=shade, linewidth=0)


def _limits(figure: Lines) -> tuple[float, float]:
    """Fit the observations and the first line, so that a model that explodes leaves the frame."""
    core = _finite(each.y for each in (*figure.points, *figure.lines[:1]))
    limits = (limit for band in figure.bands.values() for limit in band[1:])
    every = _finite([core, *(line.y for line in figure.lines), *limits])
    if not len(core):
        return 0.0, 1.0
    low = max(every.min(), core.min() - 2 * np.abs(core).max())
    high = min(every.max(), core.max() + 2 * np.abs(core).max())
    margin = 0.04 * (high - low) or 0.04 * abs(high) or 1.0
    if low >= 0:
        return float(max(low - margin, 0) if figure.points else 0), float(high + margin)
    return float(low - margin), float(high + margin)


def _finite(arrays: Iterable[Floats]) -> Floats:
    values = np.concatenate([np.empty(0), *arrays])
    return np.asarray(values[np.isfinite(values)])


def _tick(value: float, _: object) -> str:
    if value and not 1e-4 <= abs(value) < 1e9:
        return significant(value, 2, plain_below=0).removeprefix("1.0 × ")
    return f"{value:,.10g}".replace("-", "−")


def _label(text: str, lines: int = 1) -> str:
    """Keep a label within the figure, and give the code of a letter that no font has."""
    text = "".join(c if _font_with(c) else f"[U+{ord(c):04X}]" for c in one_line(text))
    # A Chinese, Japanese or Korean letter is about twice as wide.
    wide = sum(unicodedata.east_asian_width(char) == "W" for char in text)
    width = _LONGEST_LABEL * len(text) // max(len(text) + wide, 1)
    return textwrap.fill(short(text, width * lines), width + 4 if text else 1)


@cache
def _font_with(char: str) -> str | None:
    installed = font_manager.fontManager.ttflist
    upright = (font for font in installed if font.style == "normal" and font.weight == 400)
    for font in sorted(upright, key=lambda font: (font.name != _FONT, font.name)):
        # Last Resort has a placeholder for every character.
        if font.name.startswith("Last Resort"):
            continue
        try:
            if font_manager.get_font(font.fname).get_char_index(ord(char)):
                return str(font.name)
        except (OSError, RuntimeError):
            continue
    return None
