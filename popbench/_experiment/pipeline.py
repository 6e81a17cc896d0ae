"""Carries out a plan, stage by stage. Every command goes through here."""

from __future__ import annotations

from popbench._experiment.delivery import deliver
from popbench._experiment.fitting import add_ranges, close_on_censuses, fit, with_own_ranges
from popbench._experiment.plan import Plan
from popbench._experiment.scoring import rank_overall, recommend, score
from popbench._experiment.tabulate import Findings, tabulate
from popbench._fits.fitter import Fitter
from popbench._results.result import ResultTables


def carry_out(plan: Plan, fitter: Fitter, title: str) -> ResultTables:
    fits = fit(plan, fitter)
    fits = close_on_censuses(plan, fits, fitter)
    own_ranges = with_own_ranges(plan, fits)
    fits = add_ranges(plan, fits, fitter)
    delivered = [deliver(plan, task, fits, fitter) for task in plan.tasks]
    scored = [score(plan, delivery, fitter) for delivery in delivered]
    overall = rank_overall(scored)
    advice = recommend(plan, fits, fitter)
    # The fits of a huge table take much memory, and the rows hold all that is still needed.
    del fits, delivered
    return tabulate(plan, Findings(scored, overall, advice, own_ranges), title)
