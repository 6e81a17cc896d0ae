"""Says in plain words what the back-test of `project` or `intercensal` found."""

from __future__ import annotations

import pandas as pd

from popbench._report.task import BASELINES_IN_WORDS, having
from popbench._results.result import ResultTables
from popbench._scores.ranking import too_many
from popbench._tables.table import span

BACKTEST = "back-test"


def past_errors(result: ResultTables, label: str) -> list[str]:
    rows = having(result.forecasts, task=BACKTEST, model=label)
    tried, rows = rows, rows[rows["forecast"].notna() & (rows["actual"] > 0)]
    if rows.empty:
        cause = "gave no usable back-test of" if len(tried) else "has too few dates to back-test"
        return [f"The table {cause} {label}, so it cannot show how large the errors may be."]
    furthest = int(rows["horizon"].max())
    # Places with their own census years reach their furthest horizon in different years.
    ends = rows.drop_duplicates(["series", "origin"], keep="last")
    sentences = [_size_of_errors(ends[ends["horizon"] >= 0.75 * furthest], label)]
    held, ranged = ranges_held(tried, 80)
    if ranged >= 10:
        sentences.append(f"Its 80% ranges held the actual figure {held / ranged:.0%} of the time.")
    sentences += _standing(result, label, "Over all years ahead")
    if rows["horizon"].min() == 1:
        sentences.append(
            "Yearly estimates are often revised after a later census, which flatters a back-test."
        )
    return sentences


def errors_between_censuses(result: ResultTables, label: str) -> list[str]:
    rows = having(result.forecasts, task=BACKTEST, model=label)
    errors = (
        (100 * (rows["forecast"] / rows["actual"].where(rows["actual"] > 0) - 1)).abs().dropna()
    )
    if errors.empty:
        return []
    return [
        f"With every other census hidden, {label} has typically missed it by "
        f"{errors.median():.1f}%, in {len(errors):,} test{'s' * (len(errors) > 1)}. Those gaps are "
        "twice as long as the real ones, so expect smaller errors.",
        *_standing(result, label, "In those tests"),
    ]


def ranges_held(forecasts: pd.DataFrame, level: int) -> tuple[int, int]:
    """Return how many ranges held the actual figure, and how many could be tested."""
    low, high, actual = forecasts[f"lo_{level}"], forecasts[f"hi_{level}"], forecasts["actual"]
    held = (low <= actual) & (actual <= high)
    return int(held.sum()), int((low + high + actual).count())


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


def _standing(result: ResultTables, label: str, scope: str) -> list[str]:
    board = result.leaderboard[result.leaderboard["task"] == BACKTEST]
    metric = result.record.metrics[0].name
    ranked = board[board["rank"].notna()].to_dict("records")
    own = next((row for row in ranked if row["model"] == label), None)
    if own is None or len(ranked) < 2:
        return []
    task = next(task for task in result.record.tasks if task.name == BACKTEST)
    baseline = BASELINES_IN_WORDS[task.kind].removeprefix("assuming ")
    text = f"{scope}, its mean error{' by age' * (len(task.ages) > 1)} was {own[metric]:.1f}%"
    if own["failed"]:
        text += (
            f", counting as {baseline} the {own['failed']:,} of "
            f"{own['failed'] + own['scored']:,} values that it could not forecast"
        )
    if own["rank"] == 1:
        return [f"{text}. None of the {len(ranked) - 1} other models tested ranked higher."]
    tied, leader = own["tied_with_leader"], ranked[0]
    verdict = "There is too little evidence to say which is better."
    if too_many(own["failed"], own["failed"] + own["scored"]) and own["failed"] > leader["failed"]:
        verdict = "Its failures put it below that."
    elif not pd.isna(tied):
        verdict = "That gap could be chance." if tied else "That gap is more than chance."
    return [
        f"{text}. That ranks number {own['rank']} of {len(ranked)} models; first was "
        f"{leader['model']}, at {leader[metric]:.1f}%. {verdict}"
    ]
