"""Time reading a tidy CSV against pandas.read_csv, and check that time grows linearly in
rows and in columns.

python benchmarks/read_speed.py [--rows 2000000] [--columns 6000] [--repeats 3]

Times are CPU seconds, the best of the repeats. Exits with 1 if a target is missed.
"""

import argparse
import contextlib
import io
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import verdict

import popbench

YEARS = np.arange(1970, 2020)
MOST_TIMES_PANDAS = 2.0
MOST_GROWTH_PER_ROW = 1.5
MOST_TIMES_AT_TWICE_THE_COLUMNS = 2.4


def tidy_table(rows: int) -> pd.DataFrame:
    count = rows // len(YEARS)
    random = np.random.default_rng(0)
    growth = random.normal(0.01, 0.01, (count, len(YEARS))).cumsum(axis=1)
    population = np.exp(random.normal(10, 1.5, (count, 1)) + growth)
    return pd.DataFrame(
        {
            "series": np.repeat([f"{number:07}" for number in range(count)], len(YEARS)),
            "name": np.repeat([f"Place {number}" for number in range(count)], len(YEARS)),
            "year": np.tile(YEARS, count),
            "population": population.ravel().round().astype(np.int64),
        }
    )


def seconds(read: Callable[[], pd.DataFrame], expected: pd.DataFrame, repeats: int) -> float:
    best = float("inf")
    for _ in range(repeats):
        with contextlib.redirect_stderr(io.StringIO()):
            start = time.process_time()
            frame = read()
            best = min(best, time.process_time() - start)
        if not np.array_equal(frame["population"], expected["population"]):
            sys.exit("The table was misread.")
    return best


def wide_table(across: str, columns: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a table with a place, a month, or a place's sex in each column, and its values."""
    random = np.random.default_rng(seed)
    sizes = np.exp(random.normal(10, 1, (1, 1 if across == "dates" else columns)))
    values = (sizes * random.uniform(1, 1.02, (20, columns))).round().astype(np.int64)
    if across == "dates":
        months = [f"{1500 + number // 12}-{number % 12 + 1:02}-01" for number in range(columns)]
        places = pd.Index([f"Place {number:02}" for number in range(20)], name="name")
        return pd.DataFrame(values, places, months), pd.DataFrame({"population": values.ravel()})
    names, persons = [f"Place {seed}{number:05}" for number in range(columns)], values
    if across == "sexes":
        names = [f"{name} {sex}" for name in names[: columns // 2] for sex in ("men", "women")]
        persons = values[:, ::2] + values[:, 1::2]
    table = pd.DataFrame(values, pd.Index(YEARS[:20], name="year"), names)
    return table, pd.DataFrame({"population": persons.T.ravel()})


def columns_are_linear(across: str, columns: int, repeats: int) -> bool:
    times = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "wide.csv"
        for count in (columns // 2, columns):
            times.append(float("inf"))
            # Each table is new, because a small one read twice would find its cells in a cache.
            for seed in range(count, count + repeats):
                table, expected = wide_table(across, count, seed)
                table.to_csv(path)
                times[-1] = min(times[-1], seconds(partial(popbench.read_table, path), expected, 1))
    return verdict(
        f"{across} across: {times[1]:.2f} s for {columns:,} columns, {times[1] / times[0]:.2f} "
        f"times as long as for half as many (at most {MOST_TIMES_AT_TWICE_THE_COLUMNS})",
        times[1] / times[0] <= MOST_TIMES_AT_TWICE_THE_COLUMNS,
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=2_000_000)
    parser.add_argument("--columns", type=int, default=6000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print(f"{'rows':>10} {'pandas s':>9} {'popbench s':>11} {'ratio':>6} {'s per million':>14}")
    per_row = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tidy.csv"
        for rows in (arguments.rows // 4, arguments.rows // 2, arguments.rows):
            table = tidy_table(rows)
            table.to_csv(path, index=False)
            theirs = seconds(partial(pd.read_csv, path), table, arguments.repeats)
            ours = seconds(partial(popbench.read_table, path), table, arguments.repeats)
            ratio = ours / theirs
            per_row.append(ours / len(table))
            print(
                f"{rows:>10,} {theirs:>9.2f} {ours:>11.2f} {ratio:>6.2f} {per_row[-1] * 1e6:>14.2f}"
            )
    growth = per_row[-1] / per_row[0]
    quick = verdict(
        f"{ratio:.2f} times pandas.read_csv (at most {MOST_TIMES_PANDAS:g})",
        ratio <= MOST_TIMES_PANDAS,
    )
    linear = verdict(
        f"{growth:.2f} times the cost per row at 4 times the rows (at most {MOST_GROWTH_PER_ROW})",
        growth <= MOST_GROWTH_PER_ROW,
    )
    wide = [
        columns_are_linear(across, arguments.columns, arguments.repeats)
        for across in ("places", "dates", "sexes")
    ]
    return int(not (quick and linear and all(wide)))


if __name__ == "__main__":
    sys.exit(main())
