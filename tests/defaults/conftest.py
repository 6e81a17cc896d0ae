from pathlib import Path

import pytest

import popbench


@pytest.fixture
def inputs():
    return Path(__file__).with_name("inputs")


@pytest.fixture
def projected():
    """Project with no rivals or peers. Return the result, and its figures by series and year."""

    def projected(data, to=2040, model="auto", **keys):
        task = {"kind": "projection", "to": to, "totals": True, **keys}
        result = popbench.run({"data": data, "models": [model], "peers": "none", "tasks": [task]})
        rows = [*result.forecasts.itertuples(), *result.aggregates.itertuples()]
        return result, {(row.series, row.year): row.forecast for row in rows}

    return projected
