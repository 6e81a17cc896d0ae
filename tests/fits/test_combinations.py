from dataclasses import replace

import numpy as np
import pytest
from plugin_author import experiment

import popbench
from popbench._fits.combination import combine
from popbench._fits.model_factory import ModelFactory
from popbench._models.outcome import Outcome
from popbench._registry.registry import Registry


def fits_of(folder, merge, **declared):
    cls = type("Picky", (popbench.Combination,), {"name": "picky", "merge": merge, **declared})
    return popbench.run(experiment(folder, [{"model": cls, "members": ["naive", "linear"]}])).fits


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (popbench.SkipSeries("needs three members"), "skipped", "needs three members"),
        (popbench.FitFailed("no weights"), "failed", "no weights"),
        (SystemExit(3), "failed", "SystemExit: 3"),
    ],
)
def test_a_combination_runs_under_the_guard(tmp_path, capsys, error, status, message):
    def merge(self, forecasts):
        print("merging")
        raise error

    fits = fits_of(tmp_path, merge)
    assert fits["status"].tolist() == [status] * 3
    assert fits["message"].str.startswith(message).all()
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "merging" in printed.err


@pytest.mark.parametrize(
    ("merge", "message"),
    [
        (lambda self, forecasts: None, "is a `return` missing"),
        (lambda self, forecasts: forecasts[0] * 1j, "complex numbers"),
        (lambda self, forecasts: forecasts, "the shape (2, 3,"),
    ],
)
def test_a_wrong_answer_from_a_combination_is_named(tmp_path, merge, message):
    assert message in fits_of(tmp_path, merge)["message"][0]


def test_a_combinations_needs_hold(tmp_path):
    fits = fits_of(tmp_path, lambda self, forecasts: forecasts[0], min_observations=9)
    assert set(fits["message"]) == {"needs at least 9 observations, and has 8"}


def test_an_ensemble_averages_its_members_shares_by_age():
    registry, one = Registry.load(), np.array(["A"], dtype=object)
    member = ModelFactory(registry.find("model", "naive"))
    factory = ModelFactory(registry.find("model", "ensemble"), members=(member, member))
    panel = popbench.Panel(one, one, np.array([[2000.5]]), np.array([[100.0]]), 2001.0)
    panel = replace(panel, cohorts=np.array([[[[50.0, 50.0]]]]), ages=(0, 15))
    totals, by_age = Outcome.blank((1, 1)), Outcome.blank((1, 1))
    totals.forecast[:], by_age.forecast[:] = 100, 300
    by_age.cohorts = np.array([[[[30.0, 270.0]]]])
    merged = combine(factory, [totals, by_age], np.array([[2010.5]]), panel)
    assert merged.cohorts.ravel() == pytest.approx([0.3 * 200, 0.7 * 200])
