"""How often popbench tells equally good models apart. It should be about 5% of the time.

Each model misses each window by its own random error, scaled by a difficulty that all models
share and that differs widely from window to window. A trial is a false alarm if any model is
marked as separated from the leader. The trials go through `popbench.run`.
"""

import contextlib
import io
import sys

import numpy as np
import pandas as pd
from common import verdict

import popbench

TRIALS = 400
HORIZON = 3
# Series, origins, models, the ranking metric.
DESIGNS = [
    (200, 1, 2, "mape"),
    (200, 1, 10, "mape"),
    (200, 1, 5, "medape"),
    (16, 1, 5, "mape"),
    (5, 2, 3, "mape"),
    (1, 8, 5, "mape"),
]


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


def false_alarms(series: int, origins: int, models: int, metric: str) -> float:
    years = range(1950, 1952 + origins * HORIZON)
    index = pd.MultiIndex.from_product([range(series), years], names=["series", "year"])
    task = {"kind": "forecast", "origins": list(years[1:-1:HORIZON]), "horizon": HORIZON}
    experiment = {
        "data": pd.DataFrame({"population": 50_000}, index).reset_index(),
        "models": [{"model": Guess, "number": list(range(1, models + 1))}],
        "tasks": [task],
        "metrics": [metric],
    }
    with contextlib.redirect_stderr(io.StringIO()):
        boards = [popbench.run({**experiment, "seed": n}).leaderboard for n in range(TRIALS)]
    return float(np.mean([not board["tied_with_leader"].all() for board in boards]))


def main() -> bool:
    met = []
    for design in DESIGNS:
        rate = false_alarms(*design)
        about = "{} series, {} origins, {} models, {}".format(*design)
        met.append(verdict(f"{rate:5.1%} with {about} (at most 8%)", rate <= 0.08))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
