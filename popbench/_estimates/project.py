"""`popbench.project`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from popbench._api.run import carry_out
from popbench._core.errors import listing
from popbench._core.notes import say
from popbench._estimates.backtest import backtest_task, past_errors
from popbench._estimates.control import Control
from popbench._estimates.request import Request
from popbench._experiment.document import Document
from popbench._experiment.plan import make_plan
from popbench._experiment.schema import Task
from popbench._experiment.validation import parse
from popbench._fits.fitter import Fitter
from popbench._models.outcome import LIMITS
from popbench._results.folder import check_writable
from popbench._windows.kinds import TaskFault, windows_of
from popbench._windows.observed import Observed

_PROJECTION = "projection"
_MOST_MESSAGES = 4


def project(
    source: Any,
    to: int,
    *,
    model: Any = "auto",
    control: Any = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    cache: bool = True,
    plugins: Sequence[str | Path] = (),
    **options: Any,
) -> pd.DataFrame:
    """Project every series of a table to the year `to`, as `popbench project` does.

    Returns `series, name, year, population` and the limits of the 80% and 95% intervals. How large
    such errors have been goes to stderr, and into `attrs["summary"]`. `control` is a table of
    totals to add up to, `out` is a result folder to write, and `options` are those of `read_table`.
    """
    if out is not None:
        check_writable(Path(out))
    request = Request(source, plugins, options)
    alone = request.entry(model, _PROJECTION).label
    data, task = request.observed, {"name": _PROJECTION, "kind": _PROJECTION, "to": to}
    try:
        last = windows_of(parse(Task, task, Document({}, "project"), ()), data, data, 0)[-1]
    except TaskFault as fault:
        raise request.fault(fault) from fault
    totals = None
    if control is not None:
        _refuse_totals_among_areas(request)
        name, table, request.sources.records["control"] = request.second_table(control)
        totals = Control(name, table, data, last.origin.year + last.horizon)

    backtest = backtest_task(data, last.horizon, request.registry, model, alone)
    experiment = {
        "name": f"{Path(request.source.label).name}: projection to {to}",
        "data": request.source,
        "plugins": list(plugins),
        "tasks": [{**task, "models": [model]}, *([backtest] if backtest else [])],
        "metrics": ["mape", "medape", "malpe"],
    }
    plan = make_plan(Document(experiment), sources=request.sources)
    beyond = []
    with Fitter(jobs, None, cache) as fitter:
        result = carry_out(plan, fitter, "")
        if totals and totals.last_year > totals.to:
            longer = {**experiment, "tasks": [{**task, "to": totals.last_year, "models": [model]}]}
            further = carry_out(make_plan(Document(longer), sources=request.sources), fitter, "")
            beyond.append(further.forecasts[further.forecasts["year"] > totals.to])

    label, own = plan.tasks[0].entries[0].label, result.forecasts["task"] == _PROJECTION
    rows, fits = result.forecasts[own], result.fits[result.fits["task"] == _PROJECTION]
    if rows["forecast"].isna().all():
        raise request.fault(f"{label} {_reason(fits)}. Choose another --model, or add data.")
    jumps = _launch_jumps(rows, data, label)
    if totals:
        rows = totals.applied(pd.concat([rows, *beyond], ignore_index=True))
    rows = _rounded(rows, request)
    summary = [*past_errors(result, label, last.horizon), *jumps, *(totals.notes if totals else [])]
    if len(early := rows.loc[rows["origin"] < last.origin.year, "series"].unique()):
        summary.append(
            f"The data of {listing(early, 3)} stop before {last.origin.year}; each is projected "
            "from its own last year."
        )
    for sentence in [*_messages(fits, label), *summary]:
        say(sentence)
    if out is not None:
        forecasts = pd.concat([rows, result.forecasts[~own]], ignore_index=True)
        metadata = result.metadata | {"command": "project", "summary": summary}
        replace(result, forecasts=forecasts, metadata=metadata).write(out)

    names = dict(zip(data.series, data.name, strict=True))
    table_out = rows.assign(name=rows["series"].map(names), population=rows["forecast"])
    table_out = table_out.sort_values(["series", "year"], ignore_index=True)
    table_out = table_out[["series", "name", "year", "population", *LIMITS]].copy()
    table_out.attrs["summary"] = " ".join(summary)
    return table_out


def _refuse_totals_among_areas(request: Request) -> None:
    frame = request.frame
    if "aggregate" in frame and frame["aggregate"].any() and not frame["aggregate"].all():
        names = listing(frame.loc[frame["aggregate"], "name"].unique(), 3)
        raise request.fault(
            f"--series takes in a total ({names}) beside its areas, so --control would count "
            "people twice. Leave it out."
        )


def _launch_jumps(rows: pd.DataFrame, data: Observed, label: str) -> list[str]:
    """A curve fitted to the whole past need not pass near the last count."""
    first = rows.drop_duplicates("series")
    last = (
        np.searchsorted(data.series_index, np.searchsorted(data.series, first["series"]), "right")
        - 1
    )
    steps = np.abs(np.diff(data.population, prepend=0)) / np.maximum(
        np.diff(data.time, prepend=0), 1e-3
    )
    steps[np.diff(data.series_index, prepend=-1) != 0] = 0
    recent = np.maximum(last[:, None] - np.arange(5), 0)
    pace = np.where(
        data.series_index[recent] == data.series_index[last, None], steps[recent], 0
    ).max(axis=1)
    # A path that is steep throughout has not jumped.
    by_series = rows.groupby("series", sort=False)["forecast"]
    pace = np.fmax(pace, by_series.diff(-1).abs()[first.index].to_numpy())
    usual = pace * (first["year"].to_numpy() + 0.5 - data.time[last])
    count = data.population[last]
    jumping = np.abs(first["forecast"].to_numpy() - count) > 2 * usual + 0.002 * count + 1
    if not jumping.any():
        return []
    return [
        f"The projection of {listing(data.name[data.series_index[last[jumping]]], 3)} starts "
        "with a jump "
        f"from the last count. Check that {label} suits it."
    ]


def _rounded(rows: pd.DataFrame, request: Request) -> pd.DataFrame:
    forecast = request.rounded(rows["forecast"].to_numpy())
    limits = {
        name: (np.minimum if name.startswith("lo") else np.maximum)(
            request.rounded(rows[name].to_numpy()), forecast
        )
        for name in LIMITS
    }
    return rows.assign(forecast=forecast, **limits)


def _reason(fits: pd.DataFrame) -> str:
    verb = "was skipped" if fits["status"].iloc[0] == "skipped" else "failed"
    return f"{verb}: {fits['message'].iloc[0]}"


def _messages(fits: pd.DataFrame, label: str) -> list[str]:
    """Return what the model had to say, its failures first."""
    sentences = []
    if len(faulty := fits[fits["status"] != "ok"]):
        sentences.append(
            f"Some rows of {listing(faulty['series'], 3)} are empty, because {label} "
            f"{_reason(faulty)}."
        )
    said = fits.loc[(fits["status"] == "ok") & (fits["message"] != ""), "message"].value_counts()
    for message, count in said.head(_MOST_MESSAGES).items():
        where = "" if count == len(fits) else f", in {count:,} of {len(fits):,} series"
        sentences.append(f"{label}{where}: {message}")
    return sentences
