"""Checks that a model gives usable answers, or declines with a reason."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from popbench._check import samples
from popbench._check.finding import Fault, NotChecked
from popbench._check.model_under_test import ModelUnderTest, Trial
from popbench._check.samples import Sample, Series
from popbench._models.base import PanelModel
from popbench._models.curve import Curve
from popbench._models.outcome import LEVELS, OK

DECLINE = 'decline it with raise SkipSeries("the reason")'
_YEARLY = 10_000.0
_SPACINGS = {"unevenly spaced dates": (3.0, 11.3, 2.0, 6.7), "dates five years apart": (5.0,)}


def forecasts(under_test: ModelUnderTest) -> None:
    for trial in _each_kind(under_test):
        for row in trial.unexplained:
            remedy = f"Mend {under_test.code}, so that it gives one finite number for each date"
            if trial.outcome.notes[row].has("plugin_error"):
                remedy = "Mend that line"
            raise Fault(f"{trial.account(row)}. {remedy}.")
        if not trial.answered:
            raise Fault(
                f"it gave no forecast for any ordinary series; {trial.account(0)}. "
                f"Mend {under_test.code}."
            )


def non_negative(under_test: ModelUnderTest) -> None:
    """The floor at zero is for series that are dying out. Anywhere else it would hide a mistake."""
    for trial in _each_kind(under_test):
        panel = trial.sample.panel
        floored = (trial.outcome.forecast <= 0).any(axis=1)
        for row in np.flatnonzero(floored & (panel.last_population > panel.first_population)):
            raise Fault(
                f"its forecast of {panel.series[row]} is negative or zero. Check the signs in "
                f"{under_test.code}, and return persons, not a change or a logarithm."
            )


def intervals(under_test: ModelUnderTest) -> None:
    limits = under_test.usual.outcome.limits
    if not limits:
        raise NotChecked("it has none of its own, so popbench makes them from its past errors")
    names = [f"lo_{level}" for level in LEVELS[::-1]] + [f"hi_{level}" for level in LEVELS]
    ordered = np.array([limits[name] for name in names if name in limits])
    if (np.diff(ordered, axis=0) < -1e-9 * ordered[1:]).any():
        raise Fault(
            f"its limits are out of order. In {under_test.code}, give each interval as "
            "(lower, upper), with the 80% one inside the 95% one."
        )


def uneven_dates(under_test: ModelUnderTest) -> str:
    """The same trend must give much the same forecast, whichever dates it is seen on."""
    kind, panel = under_test.kinds[0], under_test.usual.sample.panel
    yearly = _YEARLY * np.sign(panel.last_population[0] - panel.first_population[0])
    _skipped_dates(under_test)
    declined = ""
    for spacing, gaps in _SPACINGS.items():
        sparse = samples.dates(gaps, max(9, under_test.least))
        ((_, counts),) = samples.steady(sparse, yearly).values()
        sample = Sample.of({f"a series with {spacing}": (sparse, counts)}, kind)
        trial = under_test.run(sample)
        remedy = "declare needs_even_spacing = True" if len(gaps) > 1 else DECLINE
        declined = declined_cleanly(under_test, trial, remedy) or declined
        annual = samples.dates([1], round(sparse[-1] - sparse[0]) + 1)
        dense = under_test.run(
            Sample(Sample.of(samples.steady(annual, yearly), kind).panel, sample.years)
        )
        gap = np.abs(trial.outcome.forecast - dense.outcome.forecast)
        if (gap > (5 if kind in ("intercensal", "fit") else samples.HORIZON) * _YEARLY).any():
            raise Fault(
                f"for a series that changes by {_YEARLY:,.0f} a year, its answers from {spacing} "
                f"and from annual ones are {np.nanmax(gap):,.0f} apart, as if it counted rows. "
                f"Measure time by the dates in {under_test.code}, or {remedy}."
            )
    return declined


def flat_series(under_test: ModelUnderTest) -> str:
    return _awkward(under_test, samples.flat(under_test.dates(under_test.kinds[0])), DECLINE)


def shrinking_series(under_test: ModelUnderTest) -> str:
    return _awkward(under_test, samples.shrinking(under_test.dates(under_test.kinds[0])), DECLINE)


def short_series(under_test: ModelUnderTest) -> str:
    least = max(under_test.least, 2 if under_test.kinds[0] == "intercensal" else 1)
    return _awkward(under_test, samples.short(least), "declare a larger min_observations")


def zero_series(under_test: ModelUnderTest) -> str:
    series = samples.with_zeros(under_test.dates(under_test.kinds[0]))
    return _awkward(under_test, series, "declare needs_positive = True")


def _each_kind(under_test: ModelUnderTest) -> Iterator[Trial]:
    yield under_test.usual
    yield from map(under_test.ordinary, under_test.kinds[1:])


def _skipped_dates(under_test: ModelUnderTest) -> None:
    usual = under_test.usual
    if usual.sample.panel.kind == "fit":
        return
    some = [4, -1]
    trial = under_test.run(Sample(usual.sample.panel, usual.sample.years[:, some]))
    expected = usual.outcome.forecast[:, some]
    if trial.unexplained or (np.abs(trial.outcome.forecast - expected) > 0.02 * expected).any():
        cause = f" ({trial.account(trial.unexplained[0])})" if trial.unexplained else ""
        raise Fault(
            f"its forecast for a date changes with the other dates asked for{cause}. These need "
            f"not be consecutive years, so use the values of `years` in {under_test.code}."
        )


def _awkward(under_test: ModelUnderTest, series: Series, remedy: str) -> str:
    kind = under_test.kinds[0]
    if not issubclass(under_test.cls, PanelModel):
        return declined_cleanly(under_test, under_test.run(Sample.of(series, kind)), remedy)
    for name, one in series.items():
        declined_cleanly(under_test, under_test.run(Sample.of({name: one}, kind)), remedy)
    mixed = Sample.of({**series, **samples.growing(under_test.dates(kind))}, kind)
    if len(set(mixed.panel.count)) > 1:
        remedy = "use panel.history(row), which drops the NaN that pads a shorter series"
    return declined_cleanly(under_test, under_test.run(mixed), remedy)


def declined_cleanly(under_test: ModelUnderTest, trial: Trial, remedy: str) -> str:
    """Return the first refusal, as a remark."""
    for row in trial.unexplained:
        # NaN is how a formula says that it has no meaning at a date, as past a pole.
        if not (issubclass(under_test.cls, Curve) and trial.outcome.notes[row].has("no_forecast")):
            raise Fault(
                f"{trial.account(row)}. Handle such a series in {under_test.code}, or {remedy}."
            )
    declined = np.flatnonzero(trial.outcome.status != OK)
    return f"declined {trial.account(declined[0])}" if len(declined) else ""
