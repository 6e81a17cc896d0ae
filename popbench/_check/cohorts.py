"""Checks of a model that projects by age."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from popbench._check.answers import DECLINE, declined_cleanly
from popbench._check.finding import Fault, NotChecked
from popbench._check.model_under_test import ModelUnderTest
from popbench._check.samples import FIVE_YEAR_GROUPS, HORIZON, Sample
from popbench._core.ages import BROAD_AGES, age_labels, regroup

_GROUPINGS = {
    "single years of age": tuple(range(86)),
    "uneven age groups": (0, 1, 5, 10, 15, 20, 25, 35, 45, 55, 65, 75),
}
_MOST_DIFFERENCE = 0.2
_LARGE_COHORT_AGE, _YEARS_FOLLOWED = 45, 10


def positive_groups(under_test: ModelUnderTest) -> None:
    trial = under_test.usual
    assert trial.outcome.cohorts is not None
    for row, _, _, group in np.argwhere(trial.outcome.cohorts <= 0)[:1]:
        raise Fault(
            f"its forecast of the ages {age_labels(trial.sample.panel.ages)[group]} in "
            f"{trial.sample.panel.series[row]} is negative or zero. In {under_test.code}, return "
            "the persons of every group, with the children born during the step."
        )


def cohorts_age(under_test: ModelUnderTest) -> None:
    """A cohort that was always larger than its neighbours must be found ten years older."""
    usual = under_test.usual
    panel = usual.sample.panel
    larger = usual.sample.by_age(large_cohort=panel.last_year.max() - _LARGE_COHORT_AGE)
    row, column = usual.answered[0], _YEARS_FOLLOWED - 1
    before, after = usual.outcome.cohorts, under_test.run(larger).outcome.cohorts
    if before is None or after is None or np.isnan(after[row, column]).any():
        raise NotChecked("it gave no forecast for a population with one large cohort")
    found = int(np.argmax(after[row, column].sum(axis=0) / before[row, column].sum(axis=0)))
    if panel.ages[found] != _LARGE_COHORT_AGE + _YEARS_FOLLOWED:
        labels = dict(zip(panel.ages, age_labels(panel.ages), strict=True))
        raise Fault(
            f"a large cohort aged {labels[_LARGE_COHORT_AGE]} shows {_YEARS_FOLLOWED} years later "
            f"at the ages {labels[panel.ages[found]]}. Move people on by `years` in "
            f"{under_test.code}, as now.aged(years) does."
        )


def age_groups(under_test: ModelUnderTest) -> str:
    """The same people must have much the same forecast, however their ages are grouped."""
    usual, remark = under_test.usual, ""
    assert usual.outcome.cohorts is not None
    expected = regroup(usual.outcome.cohorts[:, -1], FIVE_YEAR_GROUPS, BROAD_AGES)
    for name, ages in _GROUPINGS.items():
        trial = under_test.run(_named(usual.sample.by_age(ages), name))
        remark = declined_cleanly(under_test, trial, DECLINE) or remark
        if trial.outcome.cohorts is None:
            continue
        gap = np.abs(regroup(trial.outcome.cohorts[:, -1], ages, BROAD_AGES) / expected - 1)
        if (gap > _MOST_DIFFERENCE).any():
            raise Fault(
                f"after {HORIZON} years, its forecasts from {name} and from five-year groups are "
                f"{np.nanmax(gap):.0%} apart, as if it counted groups. Find ages by now.ages or "
                f"now.between() in {under_test.code}, or {DECLINE}."
            )
    return remark


def one_sex(under_test: ModelUnderTest) -> str:
    remark = ""
    for sex, name in (("both", "no sexes"), ("female", "women alone"), ("male", "men alone")):
        trial = under_test.run(_named(under_test.usual.sample.by_age(sexes=(sex,)), name))
        remark = declined_cleanly(under_test, trial, f"look at now.sexes and {DECLINE}") or remark
    return remark


def _named(sample: Sample, name: str) -> Sample:
    series = sample.panel.series + f" with {name}"
    return replace(sample, panel=replace(sample.panel, series=series))
