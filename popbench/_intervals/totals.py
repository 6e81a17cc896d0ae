"""The range of a total, from the ranges of its areas and from how far their errors move together.

Two areas' errors have one correlation for each level of the tree: that of their nearest common
total. It is learnt from back-tests, and stays near a usual value where those are few.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from popbench._core.arrays import Floats
from popbench._models.outcome import Outcome
from popbench._windows.hierarchy import Hierarchy
from popbench._windows.window import Window

_USUAL, _LEAST = 0.5, 0.1
_TESTS_TO_MATCH_THE_USUAL = 3
# The totals of one origin share its shocks, so they count as this many tests at most.
_MOST_TESTS_IN_AN_ORIGIN = 10
_CORRELATIONS = np.linspace(-1, 1, 201)
# E[xy] / E[|xy|] for normal errors with each of those correlations.
_AGREEMENT = (np.pi / 2 * _CORRELATIONS) / (
    np.sqrt(1 - _CORRELATIONS**2) + _CORRELATIONS * np.arcsin(_CORRELATIONS)
)


@dataclass(frozen=True)
class JointErrors:
    hierarchy: Hierarchy
    correlation: Floats
    """For each level of the tree."""

    @classmethod
    def learn(cls, hierarchy: Hierarchy, tests: Sequence[tuple[Window, Outcome]]) -> JointErrors:
        levels = int(hierarchy.level[-1]) + 1
        agreement, weight, trials = np.zeros((3, levels))
        for window, outcome in tests:
            last = np.diff(window.row, append=-1) != 0
            error = np.zeros(hierarchy.areas)
            miss = outcome.forecast[window.row, window.column] - window.targets.actual
            error[window.targets.series_index[last]] = np.nan_to_num(miss[last])
            size = hierarchy.add_up(np.abs(error))
            # Each total counts alike, whatever its population.
            scale = np.where(size > 0, size, 1.0) ** 2
            signed = _between_children(hierarchy, hierarchy.add_up(error)) / scale
            unsigned = _between_children(hierarchy, size) / scale
            agreement += np.bincount(hierarchy.level, signed, levels)
            weight += np.bincount(hierarchy.level, unsigned, levels)
            tested = np.bincount(hierarchy.level, unsigned > 1e-9, levels)
            trials += np.minimum(tested, _MOST_TESTS_IN_AN_ORIGIN)
        found = np.interp(agreement / np.maximum(weight, 1e-12), _AGREEMENT, _CORRELATIONS)
        trust = trials / (trials + _TESTS_TO_MATCH_THE_USUAL)
        return cls(hierarchy, np.maximum(trust * found + (1 - trust) * _USUAL, _LEAST))

    def limits(self, forecast: Floats, limits: Mapping[str, Floats]) -> dict[str, Floats]:
        """Return the limits of every node from those of the areas, each with a column per date."""
        tree = self.hierarchy
        total, found = tree.add_up(forecast), {}
        for name, limit in limits.items():
            margin = tree.add_up(np.abs(limit - forecast))
            variance = self.correlation[tree.level, None] * _between_children(tree, margin)
            variance[: tree.areas] = margin[: tree.areas] ** 2
            for level in range(tree.level[-1]):
                children = np.flatnonzero(tree.level == level)
                np.add.at(variance, tree.parent[children], variance[children])
            sign = -1 if name.startswith("lo") else 1
            found[name] = np.maximum(total + sign * np.sqrt(np.maximum(variance, 0.0)), 0.0)
        return found


def _between_children(tree: Hierarchy, sums: Floats) -> Floats:
    """Return each total's sum of the products of its children's values, taken in pairs."""
    products = sums**2
    np.subtract.at(products, tree.parent[:-1], sums[:-1] ** 2)
    products[: tree.areas] = 0
    return products
