"""Which model best fills the years between censuses, and how near Das Gupta comes to the Bureau.

Every tenth year of each panel plays a census, and the years between are scored.
"""

import sys

import pandas as pd
from common import counties, panel, shared_folder, verdict

import popbench

DEFAULT = "pchip_geometric"
MODELS = ["linear", "geometric", "lin_exp", "newton", "pchip", DEFAULT]
MOST_GAP = 0.06


def winner(name: str, table: pd.DataFrame, first: int) -> str:
    task = {"kind": "intercensal", "censuses": list(range(first, 2021, 10)), "closure": True}
    metrics = ["mape", "medape"]
    board = popbench.run({"data": table, "models": MODELS, "tasks": [task], "metrics": metrics})
    print(name, board.leaderboard[["model", *metrics, "failed"]].round(3), sep="\n")
    return str(board.leaderboard["model"].iloc[0])


def gap_to_the_bureau() -> float:
    files = shared_folder() / "data"
    ours = popbench.intercensal(
        files / "us_states_censuses.csv", postcensal=files / "us_states_postcensal.csv"
    )
    official = popbench.read_table(files / "us_states_intercensal.csv")
    both = ours.merge(official, on=["series", "year"], suffixes=("", "_official"))
    return float(100 * (both["population"] / both["population_official"] - 1).abs().median())


def main() -> bool:
    winners = {winner("world", panel("wpp2024"), 1950), winner("counties", counties(), 1970)}
    gap = gap_to_the_bureau()
    return all(
        [
            verdict(
                f"won by {' and '.join(winners)}; the default is {DEFAULT}", winners == {DEFAULT}
            ),
            verdict(f"median gap to the Bureau: {gap:.3f}% ({MOST_GAP}%)", gap <= MOST_GAP),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main())
