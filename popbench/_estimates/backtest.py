"""Designs a back-test for a user's table, and says in plain words what it found."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from popbench._core.errors import listing
from popbench._core.notes import say
from popbench._experiment.options import options_of
from popbench._models.base import Combination, PanelModel
from popbench._models.needs import unmet_needs
from popbench._registry.registry import Registry
from popbench._results.result import Result
from popbench._scores.ranking import MOST_FAILED
from popbench._tables.table import span
from popbench._windows.dates import Period
from popbench._windows.kinds import forecast_window
from popbench._windows.observed import Observed
from popbench._windows.window import Window

BACKTEST = "back-test"

_ORIGINS_FOR_FEW_SERIES, _ORIGINS_FOR_MANY_SERIES = 8, 3
_MOST_FITS_OF_A_RIVAL = 300


def backtest_task(
    data: Observed, reach: int, registry: Registry, model: Any, label: str
) -> dict[str, Any]:
    """Return a forecast task that reaches as far as the table can test, or {} if it cannot."""
    years = np.unique(np.floor(data.time).astype(int))
    if len(years) < 3:
        return {}
    length = years[-1] - years[0]
    horizon = int(max(min(reach, length // 3), data.usual_gap))
    usable = years[1:][years[1:] <= years[-1] - horizon]
    seasoned = usable[usable >= years[0] + length / 3]
    usable = seasoned if len(seasoned) else usable[-1:] if len(usable) else years[-2:-1]
    most = _ORIGINS_FOR_FEW_SERIES if len(data.series) < 10 else _ORIGINS_FOR_MANY_SERIES
    step = max(len(usable) // most, 1)
    origins = [int(year) for year in usable[::-step][:most][::-1]]
    windows = [forecast_window(data, data, Period.of(year), horizon, None, 0) for year in origins]
    windows = [window for window in windows if len(window.row)]
    if not windows:
        return {}
    return {
        "name": BACKTEST,
        "kind": "forecast",
        "origins": [window.origin.year for window in windows],
        "horizon": horizon,
        "models": [model, *(name for name in _rivals(registry, windows) if name != label)],
    }


def _rivals(registry: Registry, windows: list[Window]) -> list[str]:
    """Return the models that need no setting up, suit the table and will not take long."""
    rivals: list[str] = []
    slow: list[str] = []
    registrations, fits = (
        registry.registrations("model"),
        sum(len(window.asked) for window in windows),
    )
    names = [registration.cls.name for registration in registrations]
    for registration in registrations:
        cls = registration.cls
        needs_setting_up = any(option.required for option in options_of(cls).values())
        if needs_setting_up or cls.needs_packages or names.count(cls.name) > 1:
            continue
        try:
            model = cls()
            unmet = sum((unmet_needs(model, w.panel)[w.asked] != "").sum() for w in windows)
        except Exception:
            continue
        if not isinstance(model, Combination) and unmet <= MOST_FAILED * fits:
            quick = isinstance(model, PanelModel) or fits <= _MOST_FITS_OF_A_RIVAL
            (rivals if quick else slow).append(cls.name)
    if slow:
        say(
            f"To save time on a table this large, the back-test leaves out {listing(slow, 3)}, "
            "which fit one series at a time. An experiment file can include them."
        )
    return rivals


def past_errors(result: Result, label: str, reach: int) -> list[str]:
    rows = result.forecasts
    rows = rows[(rows["task"] == BACKTEST) & (rows["model"] == label)]
    tried, rows = len(rows), rows[rows["forecast"].notna() & (rows["actual"] > 0)]
    if rows.empty:
        cause = "gave no usable back-test of" if tried else "has too few dates to back-test"
        return [f"The table {cause} {label}, so it cannot show how large the errors may be."]
    furthest = int(rows["horizon"].max())
    # Places with their own census years reach their furthest horizon in different years.
    ends = rows.drop_duplicates(["series", "origin"], keep="last")
    sentences = [_size_of_errors(ends[ends["horizon"] >= 0.75 * furthest], label)]
    if reach > furthest:
        sentences.append(
            f"The projection reaches {reach} years ahead, which is further than the table can "
            "test, so expect larger errors."
        )
    ranged = rows[rows["lo_80"].notna()]
    if len(ranged) >= 10:
        held = ranged["actual"].between(ranged["lo_80"], ranged["hi_80"]).mean()
        sentences.append(f"Its 80% ranges held the actual figure {held:.0%} of the time.")
    sentences += _standing(result.leaderboard[result.leaderboard["task"] == BACKTEST], label)
    if rows["horizon"].min() == 1:
        sentences.append(
            "Yearly estimates are often revised after a later census, which flatters a back-test."
        )
    return sentences


def _size_of_errors(rows: pd.DataFrame, label: str) -> str:
    errors = 100 * (rows["forecast"] / rows["actual"] - 1).abs()
    reach = f"Looking {span(rows['horizon'])} year{'s' * int(rows['horizon'].max() != 1)} ahead"
    origins = span(rows["origin"])
    if len(errors) == 1:
        return (
            f"{reach} from {origins}, the one back-test that the table allows, {label} missed by "
            f"{errors.iloc[0]:.1f}%."
        )
    worst = f"The worst miss was {errors.max():.1f}%."
    if len(errors) >= 20:
        worst = f"One in ten missed by more than {errors.quantile(0.9):.1f}%."
    return (
        f"{reach}, {label} has typically missed by {errors.median():.1f}%: the median of "
        f"{len(errors):,} back-tests on this table, starting in {origins}. {worst}"
    )


def _standing(board: pd.DataFrame, label: str) -> list[str]:
    ranked = board[board["rank"].notna()].to_dict("records")
    own = next((row for row in ranked if row["model"] == label), None)
    if own is None or len(ranked) < 2:
        return []
    text = f"Over all years ahead, its mean error was {own['mape']:.1f}%"
    if own["failed"]:
        text += (
            f", counting as no change the {own['failed']:,} of {own['failed'] + own['scored']:,} "
            "values that it could not forecast"
        )
    if own["rank"] == 1:
        return [f"{text}. None of the {len(ranked) - 1} other models tested ranked higher."]
    tied, leader = own["tied_with_leader"], ranked[0]
    verdict = "There is too little evidence to say which is better."
    if (
        own["failed"] > MOST_FAILED * (own["failed"] + own["scored"])
        and own["failed"] > leader["failed"]
    ):
        verdict = "Its failures put it below that."
    elif not pd.isna(tied):
        verdict = "That gap could be chance." if tied else "That gap is more than chance."
    return [
        f"{text}. That ranks number {own['rank']} of {len(ranked)} models; first was "
        f"{leader['model']}, at {leader['mape']:.1f}%. {verdict}"
    ]
