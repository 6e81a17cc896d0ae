"""Uses every public function. Each expected figure can be worked out by hand from towns.csv."""

import dataclasses
import subprocess
import sys

import numpy as np
import pandas as pd

import popbench

table = popbench.read_table("towns.csv", series=["Ashby"], unit="thousands")
assert table["population"].iloc[0] == 1_000_000
assert list(popbench.read_table("register.txt", plugins=["plugin.py"])["population"]) == [300, 400]

result = popbench.run("experiment.yaml", jobs=1, cache=False)
assert isinstance(result, popbench.Result)
held = result.forecasts.query("task == 'holdout' and series == 'Ashby'").set_index("model")
expected = {"naive": 4000, "short": 6000, "doubling": 8000, "scaled": 4400, "highest": 6000}
expected["hamilton_perry (damping=0.5)"] = 5000
assert np.allclose(held.loc[list(expected), "forecast"], list(expected.values()), rtol=1e-4)
board = result.leaderboard.query("task == 'holdout'").set_index("model")
assert board.loc["doubling", "rank"] == 1
assert board.loc["naive", "worst_miss"] == 4000
assert set(result.fits["status"]) >= {"ok", "skipped"}

page = dataclasses.replace(result, metadata={**result.metadata, "name": "Mine"}).write("out")
again = popbench.read_result(page.parent)
assert again.metadata["name"] == "Mine"
assert len(again.forecasts) == len(result.forecasts)
tables = [
    "leaderboard",
    "overall",
    "breakdown",
    "wins",
    "forecasts",
    "fits",
    "parameters",
    "observations",
    "curves",
]
assert popbench.Result(*(getattr(again, name) for name in tables), again.metadata).write("copy")
wide = result.to_statsforecast("rolling")
assert popbench.from_statsforecast(wide, "naive")["population"].max() == 8000

control = pd.DataFrame({"year": [2030], "population": [50_500]})
rows = popbench.project("towns.csv", 2030, model="linear", control=control, jobs=1, cache=False)
assert list(rows) == ["series", "name", "year", "population", "lo_80", "hi_80", "lo_95", "hi_95"]
assert list(rows.query("year == 2030")["population"]) == [39_500, 11_000]
assert rows.attrs["summary"]
yearly = popbench.intercensal("towns.csv", model="linear", series="Brill")
assert list(yearly.columns) == ["series", "name", "year", "population"]
assert yearly["population"].iloc[5] == 5050

try:
    popbench.run({"data": "towns.csv", "models": ["nothing"], "tasks": [{"kind": "fit"}]})
except popbench.InputError as error:
    assert isinstance(error, popbench.PopbenchError)
else:
    raise AssertionError("an unknown model was accepted")

for line in (
    "project towns.csv --to 2021 --model doubling --plugin plugin.py --series Ashby --no-cache",
    "report out",
):
    subprocess.run([sys.executable, "-m", "popbench", *line.split()], check=True)
print("done")
