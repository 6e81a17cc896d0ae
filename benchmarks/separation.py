"""How often popbench tells equally good models apart, and how often it finds a worse one.

A trial counts if any model is marked as separated from the leader. The trials go through
`popbench.run`, with origins three years apart and a horizon of three.

- Shared shocks: every series is a random walk of 1% a year, and all share a yearly shock of 0.5%.
  Two equally good models tilt by 0.3% a year, one up and one down. The worse model drifts by 1.5%.
- Own errors: each model misses each window by its own random error, scaled by a difficulty that
  all models share and that differs widely from window to window.
"""

import contextlib
import io
import sys

import numpy as np
import pandas as pd
from common import verdict

import popbench

TRIALS = 200
HORIZON = 3
MOST_FALSE_ALARMS = 0.1
LEAST_FOUND = 0.8
# Series, origins, models, the ranking metric.
OWN_ERRORS = [
    (200, 1, 10, "mape"),
    (200, 1, 5, "medape"),
    (5, 2, 3, "mape"),
    (1, 8, 5, "mape"),
    (1, 8, 20, "mape"),
    (200, 1, 20, "mape"),
]


class Tilted(popbench.PanelModel):
    """The last population, growing at a given rate."""

    name = "tilted"

    def __init__(self, rate: float) -> None:
        self.rate = rate

    def predict_panel(self, panel: popbench.Panel, years: np.ndarray) -> np.ndarray:
        ahead = years - panel.last_year[:, None]
        return panel.last_population[:, None] * np.exp(self.rate * ahead)


class Guess(popbench.PanelModel):
    """A steady population, missed by a random error."""

    name = "guess"

    def __init__(self, number: int) -> None:
        self.number = number

    def predict_panel(self, panel: popbench.Panel, years: np.ndarray) -> np.ndarray:
        window = [panel.seed, int(panel.origin)]
        difficulty = np.random.default_rng(window).lognormal(-4.5, 0.7, (len(panel), 1))
        miss = np.random.default_rng([*window, self.number]).normal(size=(len(panel), 1))
        return panel.last_population[:, None] * (1 + difficulty * miss * (years - panel.origin))


def separated(series: int, origins: int, models: dict, metric: str, shocks: bool) -> float:
    years = range(1950, 1952 + origins * HORIZON)
    index = pd.MultiIndex.from_product([range(series), years], names=["series", "year"])
    task = {"kind": "forecast", "origins": list(years[1:-1:HORIZON]), "horizon": HORIZON}
    found = 0
    for trial in range(TRIALS):
        random = np.random.default_rng(trial)
        steps = random.normal(0, 0.01, (series, len(years))) + random.normal(0, 0.005, len(years))
        population = 50_000 * np.exp(shocks * steps.cumsum(axis=1))
        data = pd.DataFrame({"population": population.ravel()}, index).reset_index()
        experiment = {"data": data, "models": [models], "tasks": [task], "metrics": [metric]}
        with contextlib.redirect_stderr(io.StringIO()):
            leaderboard = popbench.run({**experiment, "seed": trial}).leaderboard
        found += not leaderboard["tied_with_leader"].all()
    return found / TRIALS


def main() -> bool:
    def false_alarms(rate: float, about: str) -> bool:
        finding = f"{rate:5.1%} of equal models separated: {about} (at most 10%)"
        return verdict(finding, rate <= MOST_FALSE_ALARMS)

    met = []
    for origins in (8, 3):
        about = f"shared shocks, 50 series, {origins} origins"
        equal = {"model": Tilted, "rate": [-0.003, 0.003]}
        met.append(false_alarms(separated(50, origins, equal, "mape", True), about))
    rate = separated(50, 8, {"model": Tilted, "rate": [0.003, 0.015]}, "mape", True)
    finding = f"{rate:5.1%} of drifting models separated: shared shocks, 50 series, 8 origins"
    met.append(verdict(f"{finding} (at least 80%)", rate >= LEAST_FOUND))
    for series, origins, count, metric in OWN_ERRORS:
        models = {"model": Guess, "number": list(range(1, count + 1))}
        about = f"own errors, {series} series, {origins} origins, {count} models, {metric}"
        met.append(false_alarms(separated(series, origins, models, metric, False), about))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
