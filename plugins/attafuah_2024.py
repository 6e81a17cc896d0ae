"""Attafuah et al. (2024): a Markov process of births, deaths, immigration and emigration."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from popbench import History, Model, Note, Prediction, SkipSeries, hookimpl

from ._growth import damped_time
from ._lines import Floats

CITATION = (
    "Attafuah, R. O., Ocran, E., Sakyi-Yeboah, E., Acheampong, E. and Asiedu, L. (2024). "
    "A proposed stochastic growth model for monitoring the population dynamics in Ghana. "
    "Scientific African, e02441."
)
RATES = ("birth_rate", "death_rate", "immigration_rate", "emigration_rate")


@dataclass(frozen=True)
class Process:
    """A population of n that gains one at the rate n λ + ε, and loses one at the rate n μ + δ.

    `birth` (λ) and `death` (μ) are per person a year; `immigration` (ε) and `emigration` (δ) are
    persons a year. For the moments they may be arrays. The moments let people emigrate from an
    empty country, so they hold only while the population stays clear of zero.
    """

    birth: Any
    death: Any
    immigration: Any
    emigration: Any

    @property
    def growth(self) -> Any:
        """G = λ - μ."""
        return self.birth - self.death

    @property
    def migration(self) -> Any:
        """M = ε - δ."""
        return self.immigration - self.emigration

    @property
    def ratio(self) -> float:
        """(λ + ε) / (μ + δ). A limiting distribution exists only below 1."""
        down = self.death + self.emigration
        return float((self.birth + self.immigration) / down) if down else np.inf

    def mean(self, size: float, t: ArrayLike) -> Floats:
        """The expected population t years after it was `size` (equation 9)."""
        return np.asarray(size * self._factor(t) + self.migration * damped_time(t, -self.growth))

    def variance(self, size: float, t: ArrayLike) -> Floats:
        """Its variance (equation 12, in a form that is also right at G = 0)."""
        u_over_g = damped_time(t, -self.growth)
        turnover = self.birth + self.death
        return np.asarray(
            size * turnover * self._factor(t) * u_over_g
            + turnover * self.migration * u_over_g**2 / 2
            + (self.immigration + self.emigration) * damped_time(t, -2 * self.growth)
        )

    def limiting_distribution(self, n: ArrayLike) -> Floats:
        """The long-run probability of each size n (equations 17-19).

        As in the paper, this is for the special case in which λ and μ are the whole population's
        rates and do not grow with n. Raises ValueError where there is no such distribution.
        """
        sizes = np.asarray(n)
        empty, first = self._first_probabilities()
        return np.where(sizes == 0, empty, first * self.ratio ** np.maximum(sizes - 1, 0))

    def generating_function(self, z: ArrayLike) -> Floats:
        """The sum of Πn z^n (equation 25), or NaN for a z at which it diverges."""
        at = np.asarray(z, dtype=float)
        empty, first = self._first_probabilities()
        remainder = np.where(np.abs(self.ratio * at) < 1, 1 - self.ratio * at, np.nan)
        return np.asarray(empty + first * at / remainder)

    def published_kappa(self) -> float:
        """The paper's κ (equation 23). It is a figure to compare, not a chance of extinction."""
        share = self.immigration / (self.birth + self.immigration)
        drift = abs(self.growth + self.migration)
        return float(share * drift / (drift + self.immigration))

    def simulate(self, size: int, t: float, runs: int = 1000, seed: int = 0) -> Floats:
        """Return the population after t years in each run, drawn event by event: keep it small."""
        random = np.random.default_rng(seed)
        sizes, clock = np.full(runs, float(size)), np.zeros(runs)
        running = np.arange(runs)
        while len(running):
            n = sizes[running]
            up = n * self.birth + self.immigration
            total = up + np.where(n > 0, n * self.death + self.emigration, 0)
            with np.errstate(divide="ignore"):
                clock[running] += random.exponential(size=len(n)) / total
            in_time = clock[running] <= t
            running = running[in_time]
            sizes[running] += np.where(random.random(len(n)) * total < up, 1, -1)[in_time]
        return sizes

    def _factor(self, t: ArrayLike) -> Floats:
        return np.asarray(np.exp(self.growth * np.asarray(t)))

    def _first_probabilities(self) -> tuple[float, float]:
        """Return Π0 (equation 19) and Π1 (equation 14)."""
        if not self.ratio < 1:
            raise ValueError(
                f"There is no limiting distribution: (λ + ε) / (μ + δ) is {self.ratio:.3g}, "
                "and it must be below 1."
            )
        empty = 1 / (1 - self.immigration / (self.growth + self.migration))
        return empty, empty * self.immigration / (self.death + self.emigration)


class BirthDeathMigration(Model):
    """Growth at the average birth, death and migration rates, with bootstrap errors.

    The migration rates become persons a year at the origin. With `as_published` they are entered
    as they stand, as in the paper, which leaves migration without effect. The intervals cover the
    process's own variance and the error of the mean rates, from `resamples` bootstrap samples.
    """

    name = "birth_death_migration"
    equation = "P = i exp(G t) + M (exp(G t) − 1) / G, with G = λ − μ and M = ε − δ"
    citation = CITATION
    kinds = ("forecast", "projection")
    needs_columns = (
        ("birth_rate", "births"),
        ("death_rate", "deaths"),
        ("immigration_rate", "net_migration"),
        ("emigration_rate", "net_migration"),
    )
    widen_for_revision = True

    def __init__(self, resamples: int = 1000, as_published: bool = False) -> None:
        if not 2 <= resamples <= 1_000_000:
            raise ValueError("resamples must be between 2 and 1,000,000")
        self.resamples = resamples
        self.as_published = as_published

    def predict(self, history: History, years: Floats) -> Prediction:
        rates = yearly_rates(history)
        if not len(rates):
            raise SkipSeries("needs a year for which births, deaths and migration are all known")
        size, t = history.population[-1], years - history.year[-1]
        persons = 1.0 if self.as_published else size
        units = np.array([1.0, 1.0, persons, persons])
        # The mean of ever more bootstrap means is the plain mean, which has no Monte Carlo error.
        mean_rates = rates.mean(axis=0)
        process = Process(*mean_rates * units)
        mean = process.mean(size, t)
        if len(rates) == 1:
            note = Note("no_range", "info", "one year of rates is too few to measure their error")
            return Prediction(mean, parameters=_named(mean_rates), note=note)

        samples = bootstrap_means(rates, self.resamples, history.seed).T
        resampled = Process(*(samples * units[:, None])[:, :, None]).mean(size, t)
        spread = np.sqrt(resampled.var(axis=0, ddof=1) + np.maximum(process.variance(size, t), 0))
        reach = {level: NormalDist().inv_cdf(0.5 + level / 200) * spread for level in (80, 95)}
        return Prediction(
            mean,
            intervals={level: (mean - half, mean + half) for level, half in reach.items()},
            parameters=_named(mean_rates),
            stderr={name: values.std(ddof=1) for name, values in _named(samples).items()},
        )


def yearly_rates(history: History) -> Floats:
    """Return λ, μ, ε and δ per person a year, with a row for each year that has all four.

    Counts stand in for missing rates. Net migration counts as all immigration or all emigration.
    """
    missing = np.full(len(history.year), np.nan)
    people = np.where(history.population > 0, history.population, np.nan)
    given = np.column_stack([history.columns.get(name, missing) / 1000 for name in RATES])
    births, deaths, net = (
        history.columns.get(name, missing) / people
        for name in ("births", "deaths", "net_migration")
    )
    counted = np.column_stack([births, deaths, np.maximum(net, 0), np.maximum(-net, 0)])
    # A gross flow and half of a net one would not add up, so migration is taken as a pair.
    given[np.isnan(given[:, 2:]).any(axis=1), 2:] = np.nan
    rates = np.where(np.isnan(given), counted, given)
    return np.asarray(rates[np.isfinite(rates).all(axis=1)])


def bootstrap_means(rates: Floats, resamples: int, seed: int) -> Floats:
    """Return each resample's mean rates. Whole years are drawn, since the rates move together."""
    n = len(rates)
    draws = np.random.default_rng(seed).multinomial(n, np.full(n, 1 / n), size=resamples)
    return np.asarray(draws @ rates / n)


def _named(rates: Floats) -> dict[str, Any]:
    process = Process(*rates)
    derived = {"growth_rate": process.growth, "net_migration_rate": process.migration}
    return dict(zip(RATES, rates, strict=True)) | derived


@hookimpl
def popbench_models() -> list[type[Model]]:
    return [BirthDeathMigration]
