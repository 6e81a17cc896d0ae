"""Projects cohorts under forecast rates: once by single years, and for each draw by five."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from popbench import Note, Panel, Prediction, Pyramid, SkipSeries

from .._lines import Floats
from .given import LEVELS, known_rates, levels, unfit_for_patterns, with_ages
from .outlook import Future, Outlook
from .patterns import Patterns, migrants
from .projection import COMPONENTS, Places, project
from .record import STEP, Record
from .step import Schedules, advance, shares_at_birth

NEEDS_RATES = (
    "needs the population by age, and total fertility and life expectancy known by the origin; "
    "give those in --rates (rates:)"
)
# Draws times places in one pass, which keeps its arrays in the processor's cache.
_BATCH = 4000


def forecast(panel: Panel, years: Floats, draws: int) -> Prediction:
    """Forecast each place that has ages and rates. The others are skipped."""
    places = _with_rates(panel)
    record = Record.of(places.aged, Patterns.known_at(panel.origin))
    outlook = Outlook.learnt(places.aged, record, places.borrowed)

    cohorts = np.full((*years.shape, len(panel.sexes), len(panel.ages)), np.nan)
    components = np.full((len(COMPONENTS), *years.shape), np.nan)
    paths = np.zeros((draws, *years.shape), dtype=np.float32)
    for own, start in places.starts(years):
        rows, until = places.rows[own], float(np.nanmax(years))
        median = outlook.median(record.select(own), until)
        life = median.life(start.year)[0]
        start = places.at_last_date(own, outlook.patterns.regrouped(start, life, 1), median)
        cohorts[rows], components[:, rows] = project(start, median, years[rows], panel)
        fives = outlook.patterns.regrouped(start, life, STEP)
        for some in np.array_split(
            np.arange(len(own)), min(len(own), len(own) * draws // _BATCH + 1)
        ):
            batch = replace(fives, persons=fives.persons[some], series=fives.series[some])
            future = outlook.simulated(
                record.select(own[some]), until, draws, panel.seed, batch.series
            )
            paths[:, rows[some]] = _departures(batch, future, years[rows[some]])

    population = cohorts.sum(axis=(2, 3))
    np.exp(paths, out=paths)
    paths *= population
    skipped = ~np.isin(np.arange(len(panel)), places.rows)
    note = _explain(panel, outlook, places.borrowed)
    return Prediction(
        population,
        cohorts=None if panel.cohorts is None or places.borrowed else cohorts,
        paths=paths,
        components=dict(zip(COMPONENTS, components, strict=True)),
        skipped=skipped,
        note=[NEEDS_RATES if lacking else note for lacking in skipped],
    )


def _with_rates(panel: Panel) -> Places:
    places = with_ages(panel)
    if not panel.rates or len(places.aged.ages) == 1:
        raise SkipSeries(NEEDS_RATES)
    if reason := unfit_for_patterns(places.aged):
        raise SkipSeries(reason)
    if places.aged.sexes == ("female",):
        raise SkipSeries("needs both sexes, together or apart")
    aged = known_rates(places.aged, panel.world())
    usable = np.all([np.isfinite(aged.rates[name]).any(axis=1) for name in LEVELS], axis=0)
    usable &= aged.last_population > 0
    if not usable.any():
        raise SkipSeries(NEEDS_RATES)
    return replace(places, aged=aged).select(usable)


def _departures(start: Pyramid, future: Future, years: Floats) -> Floats:
    """Return how far each draw's total is from their median, in logarithms."""
    position = np.nan_to_num(np.maximum(years - start.year, 0)) / STEP
    draws, patterns = future.fertility.values.shape[1], future.patterns
    persons = np.tile(start.persons, (draws, 1, 1, 1))
    totals = [persons.sum(axis=(2, 3))]
    for step in range(int(np.ceil(position.max())) or 1):
        # The end of the step's middle year.
        date = start.year + STEP * step + (STEP + 1) / 2
        tfr = future.tfr(date)
        # The draws of a place share one age pattern of fertility.
        pattern = patterns.fertility(usual := tfr.mean(axis=0), start.ages)
        moving = totals[-1] * np.expm1(STEP * future.migration_rate(date))
        rates = Schedules(
            pattern * (tfr / usual * future.record.correction)[..., None],
            *patterns.survival(future.life(date), STEP),
            migrants(persons, start.ages, moving),
            shares_at_birth(start.sexes),
        )
        persons = np.maximum(advance(persons, rates, STEP)[0], 1e-6)
        totals.append(persons.sum(axis=(2, 3)))
    logs = np.log(np.stack(totals, axis=-1))
    logs -= np.median(logs, axis=0)
    steps = np.minimum(position.astype(int), len(totals) - 2)
    before, after = (np.take_along_axis(logs, steps[None] + later, axis=2) for later in (0, 1))
    return np.asarray(before + (position - steps) * (after - before))


def _explain(panel: Panel, outlook: Outlook, borrowed_ages: bool) -> Note:
    source = "the world's countries" if outlook.borrowed else "the table's own places"
    text = f"Fertility, life expectancy and migration are forecast as learnt from {source}."
    if borrowed_ages:
        text += " The ages are those of world_by_age."
    later = panel.rate_year > panel.origin
    moves = panel.rates.get("net_migration", np.full((1, len(later)), np.nan))
    if np.isfinite(levels(panel)[..., later]).any() or np.isfinite(moves[:, later]).any():
        text += (
            f" Your rates for the years after {int(panel.origin)} are not used; to project by "
            "them, give --model cohort_component."
        )
        return Note("assumptions_unused", "warning", text)
    return Note("forecast_rates", "info", text)
