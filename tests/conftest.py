import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import popbench
from popbench._registry import plugin_files

settings.register_profile(
    "popbench",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("popbench")


@pytest.fixture(autouse=True)
def cache_folder(tmp_path_factory, monkeypatch):
    """Give each test a cache of its own, away from the user's."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("POPBENCH_CACHE", str(folder))
    return folder


@pytest.fixture(autouse=True)
def own_import_path(monkeypatch):
    """A plugin's folder stays on the path once loaded, so hide those of earlier tests."""
    monkeypatch.setattr(sys, "path", plugin_files.import_path())
    monkeypatch.setattr(plugin_files, "_added_folders", [])


@pytest.fixture(scope="session")
def shared():
    """The folder of real panels and publishers' files, which the project cannot ship."""
    folder = os.environ.get("POPBENCH_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set POPBENCH_TEST_DATA to the folder that holds data/ and files/")
    return Path(folder).resolve()


@pytest.fixture
def projected():
    """Project with no rivals or peers. Return the result, and its figures by series and year."""

    def projected(data, to=2040, model="auto", **keys):
        task = {"kind": "projection", "to": to, "totals": True, **keys}
        result = popbench.run({"data": data, "models": [model], "peers": "none", "tasks": [task]})
        rows = [*result.forecasts.itertuples(), *result.aggregates.itertuples()]
        return result, {(row.series, row.year): row.forecast for row in rows}

    return projected
