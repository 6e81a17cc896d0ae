"""Scores the models of one task on the same points."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from popbench._core.arrays import Bools, Floats, Ints
from popbench._core.errors import listing
from popbench._core.notes import Note, info, warning
from popbench._fits.fingerprint import digest
from popbench._models.metric import Metric, Points
from popbench._scores.bootstrap import bootstrap
from popbench._scores.forecasts import Forecasts, TargetPoints
from popbench._scores.groups import Scored
from popbench._scores.paired_test import Gaps, PairedTest, all_gaps
from popbench._scores.ranking import LEAST_COVERAGE, NO_ERROR, demotion, ranked_as, ranks
from popbench._scores.resampling import Resampling, choose, units
from popbench._scores.score_cache import ScoreCache

# Beyond this, hashing the points takes about as long as scoring them.
_MOST_POINTS_CACHED = 500_000


class TaskScores:
    """Arrays have one item for each model that made a forecast, in the order of `labels`."""

    def __init__(
        self,
        targets: TargetPoints,
        answers: Mapping[str, Forecasts],
        fallback: Forecasts,
        metrics: Sequence[Metric],
        has_baseline: bool,
        seed: int = 0,
        cache: ScoreCache | None = None,
    ) -> None:
        known = np.isfinite(targets.actual) & np.isfinite(fallback.forecast)
        self.targets, self.metrics = targets.where(known), metrics
        self.size, self.has_baseline, self.seed = int(known.sum()), has_baseline, seed
        made = {label: np.isfinite(each.forecast)[known] for label, each in answers.items()}
        self.labels = [label for label in answers if made[label].any()]
        self._made = [made[label] for label in self.labels]
        self.own = np.array([each.sum() for each in self._made], dtype=np.int64)
        self._cache = cache if 0 < self.size * len(self.labels) <= _MOST_POINTS_CACHED else None

        def points(model: Forecasts) -> Points:
            every = model.points(targets, fallback)
            return every if known.all() else every.select(known)

        self.points = [points(answers[label]) for label in self.labels]
        self._fallback = points(fallback)
        first = metrics[0]
        self.ranking = [Scored(first, each) for each in self.points]
        self.baseline = Scored(first, self._fallback)
        scores = {m.name: self.cached(m, partial(self._scores, m)) for m in metrics}
        self.scores = {name: values[:-1] for name, values in scores.items()}
        self.errors: Floats = np.abs(self.scores[first.name] - first.best)
        self.baseline_error = float(abs(scores[first.name][-1] - first.best))

    def scored(self, metric: Metric, model: int) -> Scored:
        """Only the ranking metric's errors at each point are kept, to save memory."""
        ranking = metric is self.metrics[0]
        return self.ranking[model] if ranking else Scored(metric, self.points[model])

    def cached(self, metric: Metric, compute: Callable[[], Floats], *key: object) -> Floats:
        """Return what `compute` makes of these points with this metric, and with `key`."""
        if self._cache is None:
            return compute()
        about = digest(self._digest, metric is self.metrics[0], *key)
        return self._cache.scores(metric, about, compute)

    def cached_test(self, name: str, compute: Callable[[], Floats]) -> Floats:
        """Return what `compute` makes of `tests`, which also depend on the seed and the dates."""
        targets = self.targets
        design = targets.series_index, targets.origin_time, targets.time, *self._made
        return self.cached(self.metrics[0], compute, name, self.seed, *design)

    @cached_property
    def _digest(self) -> str:
        arrays: list[Floats | None] = [self.targets.actual, self.targets.step]
        for each in (*self.points, self._fallback):
            limits = (limit for pair in each.intervals.values() for limit in pair)
            arrays += [each.forecast, each.cohort_error, each.quantiles, *limits]
        return digest(*arrays)

    def _scores(self, metric: Metric) -> Floats:
        """Return each model's score, and last the baseline's if this metric ranks."""
        scores = [self.scored(metric, model).score() for model in range(len(self.labels))]
        return np.array([*scores, self.baseline.score() if metric is self.metrics[0] else np.nan])

    @property
    def has_skill(self) -> bool:
        return self.has_baseline and self.baseline_error > NO_ERROR

    @cached_property
    def excluded(self) -> Ints:
        """The points on which some metric is undefined."""
        usable = (
            np.all([self.scored(metric, model).usable for metric in self.metrics], axis=0)
            for model in range(len(self.labels))
        )
        return np.array([self.size - np.count_nonzero(each) for each in usable], dtype=np.int64)

    @cached_property
    def _lost(self) -> list[Bools]:
        anyone = np.any([scored.usable for scored in self.ranking], axis=0)
        pairs = zip(self._made, self.ranking, strict=True)
        return [~made | (anyone & ~scored.usable) for made, scored in pairs]

    @cached_property
    def lost(self) -> Ints:
        """The points on which a model failed, or escaped a score that some other model got."""
        return np.array([np.count_nonzero(each) for each in self._lost], dtype=np.int64)

    @cached_property
    def demoted(self) -> Ints:
        return demotion(self.lost, self.size)

    @cached_property
    def ranked_as(self) -> Ints:
        """The model by whose error each one ranks: itself, unless its failures flatter it."""
        return ranked_as(self.ranking, self.errors, self._lost, self.demoted)

    @cached_property
    def ranks(self) -> Floats:
        return ranks(self.errors[self.ranked_as], self.demoted)

    @property
    def ranked(self) -> bool:
        return bool(np.isfinite(self.ranks).any())

    @cached_property
    def resampling(self) -> tuple[Resampling, ...]:
        """Empty where there is too little to test."""
        return choose(self.targets) if self.has_baseline and self.ranked else ()

    @property
    def resampled(self) -> str | None:
        return " and ".join(each.by for each in self.resampling[:2]) or None

    @property
    def notes(self) -> list[Note]:
        """What a reader needs to know to interpret the ranks and ties."""
        notes = [
            info(
                "failing_gains_nothing",
                f"{self.labels[model]} ranks no higher than {self.labels[rival]}, because its "
                "smaller error comes only from the points where it failed.",
            )
            for model, rival in enumerate(self.ranked_as)
            if rival != model
        ]
        if self.labels and not self.ranked:
            undefined = f"Nothing is ranked, because {self.metrics[0].name} is undefined here."
            notes.append(warning("not_ranked", undefined))
        if self.resampling:
            notes += narrow_ranges(self.labels, np.array([_coverage(p) for p in self.points]))
        if len(self.labels) < 2 or not self.resampling:
            return notes
        if self.resampled == "series":
            notes.append(
                info(
                    "ties_limited",
                    "Ties say whether a lead would hold in other places, not in other years.",
                )
            )
        elif self.resampling[:2][-1].degrees_of_freedom < 1.5:
            notes.append(
                info(
                    "ties_limited",
                    "With only two test periods, even a large lead may count as a tie.",
                )
            )
        return notes

    @cached_property
    def tests(self) -> tuple[PairedTest, ...]:
        """The tests of the models and, after them, the baseline. Empty if there is no test."""
        if not self.resampling:
            return ()
        return self.tests_under(self.resampling, units(self.targets, self.resampling))

    @cached_property
    def _gaps_in_score(self) -> Gaps:
        models = np.arange(len(self.labels))
        return Gaps(
            *self.cached_test("gaps", lambda: all_gaps([test.take(models) for test in self.tests]))
        )

    @cached_property
    def _verdicts(self) -> Floats:
        """By model and rival: 1 where the model ranks lower beyond chance, and -1 where higher."""
        by_error = self._gaps_in_score.verdict[np.ix_(self.ranked_as, self.ranked_as)]
        by_failures = np.sign(np.subtract.outer(self.demoted, self.demoted))
        return np.where(by_failures == 0, by_error, by_failures)

    @property
    def gaps(self) -> Gaps | None:
        """By model and rival. Where failures overrule the test, it has no verdict to report."""
        if not self.resampling:
            return None
        found = self._gaps_in_score
        verdict = np.where(found.verdict == self._verdicts, found[2:], np.nan)
        return Gaps(found.p_value, found.gap, *verdict)

    @property
    def tied_with_leader(self) -> Bools:
        leader = np.lexsort((-self.own, self.ranks))[0]
        return np.asarray(np.isfinite(self.ranks) & (self._verdicts[:, leader] == 0))

    def tests_under(
        self, resamplings: tuple[Resampling, ...], numbers: Mapping[str, Ints]
    ) -> tuple[PairedTest, ...]:
        """Test the errors and, if any forecast exceeds twice the actual value, the capped errors.

        One exploding forecast makes a model's error so uncertain that nothing could be told apart
        from it. Capped, it is still plainly worse.
        """
        raw = [*self.ranking, self.baseline]
        errors = np.append(self.errors, self.baseline_error)
        metric = self.metrics[0]
        additive = all(scored.additive for scored in raw)
        test = PairedTest(
            errors, bootstrap(raw, resamplings, numbers, self.seed), resamplings, additive
        )
        cap = np.where(self.targets.actual > 0, 2 * self.targets.actual, np.inf)
        capped_errors, capped_draws = errors.copy(), test.draws.copy()
        for model, points in enumerate(self.points):
            if (points.forecast > cap).any():
                scored = Scored(metric, _capped(points, cap))
                capped_errors[model] = scored.error_on(np.ones(self.size, dtype=bool))
                capped_draws[..., [model]] = bootstrap([scored], resamplings, numbers, self.seed)
        if np.array_equal(errors, capped_errors, equal_nan=True):
            return (test,)
        return test, replace(test, errors=capped_errors, draws=capped_draws)


def narrow_ranges(labels: Sequence[str], coverage: Floats, of: str = "the") -> list[Note]:
    """Name the models whose 80% ranges held far less than that, worst first."""
    narrow = [i for i in np.argsort(coverage, kind="stable") if coverage[i] < LEAST_COVERAGE]
    text = (
        f"These 80% ranges are too narrow, by the share of {of} outcomes that they held: "
        f"{listing([f'{labels[i]} ({coverage[i]:.0f}%)' for i in narrow], 20)}."
    )
    return [warning("narrow_ranges", text)] if narrow else []


def inside(actual: Floats, low: Floats, high: Floats) -> Bools:
    """A range of no width holds a value that it misses only by rounding."""
    return (low <= actual * (1 + NO_ERROR)) & (actual * (1 - NO_ERROR) <= high)


def _coverage(points: Points) -> float:
    low, high = points.intervals[80]
    if not (ranges := np.count_nonzero(np.isfinite(low) & np.isfinite(high))):
        return np.nan
    return float(100 * np.count_nonzero(inside(points.actual, low, high)) / ranges)


def _capped(points: Points, cap: Floats) -> Points:
    cohort_error = None if points.cohort_error is None else np.minimum(points.cohort_error, cap)
    return replace(points, forecast=np.minimum(points.forecast, cap), cohort_error=cohort_error)
