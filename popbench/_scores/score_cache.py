"""Keeps scores beside the cached fits, so that a repeated run need not import scikit-learn."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from popbench._core.arrays import Floats
from popbench._fits.cache import Cache
from popbench._fits.fingerprint import digest, factory_digest
from popbench._fits.model_factory import ModelFactory
from popbench._models.metric import Metric
from popbench._registry.registry import Registration


class ScoreCache:
    """Scores by the digest of their points and of the metric's code."""

    def __init__(self, cache: Cache, metrics: Iterable[Registration]) -> None:
        self._cache = cache
        self._code = {
            each.cls: digest(code, *cache.stamps([each]))
            for each in metrics
            if (code := factory_digest(ModelFactory(each)))
        }

    def scores(self, metric: Metric, points: str, compute: Callable[[], Floats]) -> Floats:
        """Return the stored scores, or compute and store them."""
        code = self._code.get(type(metric))
        if code is None:
            return compute()
        key = digest("scores", code, points)
        if entry := self._cache.get(key):
            _, (scores,) = entry
            return scores
        scores = compute()
        self._cache.put(key, None, [scores])
        return scores
