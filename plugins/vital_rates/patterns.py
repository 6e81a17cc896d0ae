"""Standard age patterns, which turn a level of fertility, survival or migration into a schedule.

`experiments/data/extract_wpp.py` fits the two tables beside this file to the UN's estimates, once
for each tenth year and from nothing later than that year.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib import resources

import numpy as np

from popbench import Pyramid

from .._lines import Floats, Ints
from .life_table import OLDEST, life_expectancy, years_lived

OPEN_AGE = 100
LIFE_RANGE = (15, 105)
"""The life expectancies for which there is a life table."""
CHILDBEARING = (15, 50)
_LIFE_STEP = 0.1
_FIRST_YEAR, _LAST_YEAR = 1950, 2020
# Where one figure is given for both sexes, women live longer, and men shorter, by this share.
_SEX_GAP = 0.03
# Each older cohort of an open group was born this much smaller, at the least and at the most.
_COHORT_GROWTH = (-0.03, 0.08)


@dataclass(frozen=True)
class Patterns:
    """The patterns of mortality and fertility that were known in `year`."""

    year: int

    @classmethod
    def known_at(cls, origin: float) -> Patterns:
        return cls(int(np.clip(origin // 10 * 10, _FIRST_YEAR, _LAST_YEAR)))

    def survival(self, life: Floats, width: int, open_age: int = OPEN_AGE) -> tuple[Floats, Floats]:
        """Return the shares of each group, and of the newborn, that survive `width` years.

        The last axis of `life` has the life expectancy of women, and then any of men.
        """
        ratios = _survival_ratios(self.year, width, open_age)[_rows(life)]
        return ratios[..., 1:], ratios[..., 0]

    def fertility(self, tfr: Floats, ages: Sequence[int]) -> Floats:
        """Return the births a year for each woman of each group, which add up to `tfr`."""
        table = _table("shares_of_births.csv", self.year)
        shares = np.stack([np.interp(tfr, table[:, 0], group) for group in table.T[1:]], axis=-1)
        groups = np.arange(CHILDBEARING[0], CHILDBEARING[1] + 1, 5)
        below = np.clip((np.array([*ages, np.inf]) - groups[:-1, None]) / 5, 0, 1)
        scale = (tfr / shares.sum(axis=-1))[..., None]
        return np.asarray(scale * shares @ (np.diff(below) / np.diff([*ages, np.inf])))

    def regrouped(self, now: Pyramid, life: Floats, width: int) -> Pyramid:
        """Return the pyramid in groups of `width` years up to 100 or more, with the sexes apart."""
        if now.sexes == ("both",):
            halves = np.repeat(now.persons / 2, 2, axis=1)
            now = replace(now, persons=halves, sexes=("female", "male"))
        if now.ages[-1] < OPEN_AGE:
            older = self._open_group(now, life[:, : len(now.sexes)])
            persons = np.concatenate([now.persons[..., :-1], older], axis=-1)
            now = replace(now, persons=persons, ages=(*now.ages[:-1], *range(now.ages[-1], 101)))
        ages = tuple(range(0, (now.ages[-1] if width == 1 else OPEN_AGE) + 1, width))
        return replace(now, persons=now.between(ages, [*ages[1:], np.inf]), ages=ages)

    def _open_group(self, now: Pyramid, life: Floats) -> Floats:
        """Divide it as a stable population does that has as many in it and in the group below."""
        low, high = now.ages[-2:]
        lived = _life_tables(self.year)[_rows(life)][..., low:]
        age, inside = np.arange(OLDEST - low), slice(high - low, None)
        observed = np.log((now.persons[..., -1:] + 0.5) / (now.persons[..., -2:-1] + 0.5))
        growth = np.zeros_like(observed)
        for _ in range(5):
            stable = lived * np.exp(-growth * age)
            below, above = (s.sum(-1, keepdims=True) for s in np.split(stable, [high - low], -1))
            gap = (stable[..., inside] @ age[inside])[..., None] / above - (high - low - 1) / 2
            growth = np.clip(growth + (np.log(above / below) - observed) / gap, *_COHORT_GROWTH)
        shares = np.add.reduceat(stable[..., inside], np.arange(OPEN_AGE - high + 1), axis=-1)
        return np.asarray(now.persons[..., -1:] * shares / above)


def life_by_sex(life: Floats) -> Floats:
    return np.asarray(life[..., None] * [1 + _SEX_GAP, 1 - _SEX_GAP])


def mobility(ages: Sequence[int]) -> Floats:
    """Return each group's propensity to move: Rogers and Castro's (1981) fundamental schedule."""
    age = np.arange(max(OLDEST, ages[-1] + 1)) + 0.5
    working = 0.06 * np.exp(-0.1 * (age - 20) - np.exp(-0.4 * (age - 20)))
    single = 0.02 * np.exp(-0.1 * age) + working + 0.003
    return np.asarray(np.add.reduceat(single, ages) / np.diff([*ages, len(age)]))


def migrants(persons: Floats, ages: Sequence[int], number: Floats) -> Floats:
    """Share a number of migrants among a place's groups, by their size and their mobility."""
    # The small addition gives an empty place a pattern too.
    movers = (persons + 1e-9) * mobility(ages)
    movers *= (number / movers.sum(axis=(-2, -1)))[..., None, None]
    return movers


def _rows(life: Floats) -> tuple[Ints, Ints]:
    level = np.rint((np.clip(life, *LIFE_RANGE) - LIFE_RANGE[0]) / _LIFE_STEP)
    return np.arange(life.shape[-1]), level.astype(int)


@cache
def _table(name: str, year: int) -> Floats:
    """Return one year's rows, without their year or sex."""
    lines = resources.files(__package__).joinpath(name).read_text(encoding="utf-8").splitlines()
    rows = np.genfromtxt([line for line in lines if line.startswith(str(year))], delimiter=",")
    return np.asarray(rows[:, np.isfinite(rows[0])][:, 1:])


@cache
def _life_tables(year: int) -> Floats:
    """Return L(x) by sex, level of life expectancy and age."""
    from scipy.interpolate import make_interp_spline

    wanted, finer = (
        np.arange(LIFE_RANGE[0], LIFE_RANGE[1] + step / 2, step) for step in (1, _LIFE_STEP)
    )
    tables = []
    for rows in np.split(_table("log_death_rates.csv", year), 2):
        logs = make_interp_spline(rows[:, 0], rows[:, 1:], k=1)
        # The fit gives roughly its level of life expectancy. A factor on all ages makes it exact.
        rates = np.exp(logs(wanted))
        for _ in range(8):
            life, lower = (life_expectancy(rates * factor) for factor in (1, np.exp(0.01)))
            rates *= np.exp(np.clip(0.01 * (life - wanted) / (life - lower), -1, 1))[:, None]
        tables.append(make_interp_spline(wanted, years_lived(rates), k=1)(finer))
    return np.array(tables)


@cache
def _survival_ratios(year: int, width: int, open_age: int) -> Floats:
    """By sex and level: the newborn's ratio, and then each group's."""
    lived = np.add.reduceat(_life_tables(year), np.arange(0, open_age + width + 1, width), axis=-1)
    before = np.concatenate([np.full_like(lived[..., :1], width), lived[..., :-1]], axis=-1)
    before[..., -1] += lived[..., -1]
    return np.asarray(lived / before)
