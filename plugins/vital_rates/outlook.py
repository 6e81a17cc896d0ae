"""The future of each place's rates: their median course, and simulated ones."""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from popbench import Panel, Pyramid, SkipSeries

from .._lines import Floats
from .given import rows_in
from .patterns import Patterns, migrants
from .record import STEP, Record, Trail
from .regressions import FERTILITY, LIFE, MIGRATION, Cases, Regression
from .step import Schedules, shares_at_birth

ENOUGH_PLACES = 50
"""With fewer places than this to learn from, the shipped countries are borrowed."""
_TOO_EARLY = "by this origin no table has enough history to learn rates from"


@dataclass(frozen=True)
class Path:
    """One rate by step, draw and place, with each place's date of the first step."""

    start: Floats
    values: Floats

    @classmethod
    def of(cls, trail: Trail, ahead: Floats) -> Path:
        """Put the past before the future, since a pyramid may be older than the last rates."""
        past = trail.values[:, 3:0:-1].T[:, None]
        past = np.broadcast_to(np.where(np.isnan(past), ahead[0], past), (3, *ahead.shape[1:]))
        return cls(trail.year - 3 * STEP, np.concatenate([past, ahead]))

    def at(self, year: float | Floats) -> Floats:
        position = np.clip((year - self.start) / STEP, 0, len(self.values) - 1)
        step, place = (
            np.minimum(position.astype(int), len(self.values) - 2),
            np.arange(len(position)),
        )
        before, after = (self.values[step + later, :, place].T for later in (0, 1))
        return np.asarray(before + (position - step) * (after - before))


@dataclass(frozen=True)
class Future:
    """Each method gives the twelve months up to a date, by draw and place."""

    record: Record
    patterns: Patterns
    fertility: Path
    survival: Path
    migration: Path

    def tfr(self, year: float) -> Floats:
        return np.exp(self.fertility.at(year) / 10)

    def life(self, year: float) -> Floats:
        """With a last axis for women and men."""
        return self.survival.at(year)[..., None] + self.record.sex_gap[:, None] * [0.5, -0.5]

    def migration_rate(self, year: float) -> Floats:
        """Net migrants for each person. A wave in the last step does not spill into the next."""
        # A step's rate is dated at its last year, two after its middle one.
        first = self.record.migration.year + STEP
        return self.migration.at(np.maximum(year + STEP // 2, first)) / 100

    def levels(self, year: float) -> Floats:
        """Of the first draw, like `schedules`: the median future has no other."""
        return np.array([self.tfr(year)[0], self.survival.at(year)[0]])

    def schedules(self, now: Pyramid, years: float) -> Schedules:
        """For single years of age, and at most one year."""
        end = now.year + 1
        fertility = self.patterns.fertility(self.tfr(end)[0], now.ages)
        survival, newborn = self.patterns.survival(self.life(end)[0], 1, now.ages[-1])
        return Schedules(
            fertility * self.record.correction[:, None],
            survival**years,
            newborn**years,
            migrants(now.persons, now.ages, years * now.total * self.migration_rate(end)[0]),
            shares_at_birth(now.sexes),
        )


@dataclass(frozen=True)
class Outlook:
    regressions: tuple[Regression, ...]
    """Of fertility, life expectancy and migration."""
    shared: tuple[float, ...]
    borrowed: bool
    patterns: Patterns

    @classmethod
    def learnt(cls, panel: Panel, record: Record, borrowed_ages: bool) -> Outlook:
        """Learn from the table's own places where it has enough, and else from the countries."""
        countries = (rows_in(panel.world(), panel) >= 0).mean() > 0.5
        patterns = Patterns.known_at(panel.origin)
        world = cache(lambda: Record.of(_world_by_age(panel), patterns))
        regressions, shared, borrowed = [], [], False
        for rate in (FERTILITY, LIFE, MIGRATION):
            cases = own = Cases.of(rate, record)
            # The regions of one country show how they differ in migration, but not a transition.
            if borrowed_ages or not (countries or rate is MIGRATION) or not _enough(own):
                cases, borrowed = Cases.of(rate, world()), True
            if not _enough(cases):
                raise SkipSeries(_TOO_EARLY)
            regressions.append(Regression.learnt(rate, cases))
            shared.append(regressions[-1].shared(cases if countries else own))
        return cls(tuple(regressions), tuple(shared), borrowed, patterns)

    def median(self, record: Record, until: float) -> Future:
        return self._future(record, np.zeros((3, _steps(record, until), 1, len(record.size))))

    def simulated(
        self, record: Record, until: float, draws: int, seed: int, codes: Iterable[str]
    ) -> Future:
        """A place's draws depend on its code, and not on the other places or on `until`."""
        steps = _steps(record, until)

        def scores(key: int) -> Floats:
            random = np.random.default_rng([abs(seed), key])
            half = random.standard_normal((steps, 3, (draws + 1) // 2))
            # Mirrored draws keep the median of few draws in place.
            return np.concatenate([half, -half], axis=-1)[..., :draws]

        own = np.stack([scores(1 + zlib.crc32(code.encode())) for code in codes], axis=-1)
        shared = np.array(self.shared)[:, None, None]
        both = np.sqrt(shared) * scores(0)[..., None] + np.sqrt(1 - shared) * own
        return self._future(record, both.swapaxes(0, 1))

    def _future(self, record: Record, scores: Floats) -> Future:
        fertility, survival, migration = self.regressions
        lives = survival.ahead(record, None, scores[1])
        life = lives.mean(axis=1)
        return Future(
            record,
            self.patterns,
            Path.of(record.fertility, fertility.ahead(record, life, scores[0])),
            Path.of(record.life, lives),
            Path.of(record.migration, migration.ahead(record, life, scores[2])),
        )


def _world_by_age(panel: Panel) -> Panel:
    world = panel.world(by_age=True)
    if not world.rates:
        raise SkipSeries(_TOO_EARLY)
    return world


def _enough(cases: Cases) -> bool:
    return bool(cases.usable.any(axis=1).sum() >= ENOUGH_PLACES)


def _steps(record: Record, until: float) -> int:
    earliest = min(t.year.min() for t in (record.fertility, record.life, record.migration))
    return int((until - earliest) // STEP) + 2
