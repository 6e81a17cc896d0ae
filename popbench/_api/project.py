"""`popbench.project`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from popbench._api.request import Request
from popbench._core.errors import InputError
from popbench._core.streams import stdout_to_stderr
from popbench._fits.fitter import Fitter
from popbench._report.outlook import outlooks
from popbench._report.past_errors import past_errors
from popbench._report.task import read_tasks
from popbench._report.wording import as_plain
from popbench._windows.dates import Period
from popbench._windows.design import SAMPLE, Backtest
from popbench._windows.kinds import TaskFault, check_last_year


@stdout_to_stderr()
def project(
    source: Any,
    to: int,
    *,
    model: Any = None,
    option: Mapping[str, Any] | None = None,
    control: Any = None,
    scenarios: bool = False,
    totals: bool = False,
    components: bool = False,
    ages: Sequence[int] | None = None,
    on: str | None = None,
    peers: Any = None,
    title: str | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    cache: bool = True,
    timeout: float | None = None,
    notes: bool = False,
    plugins: Sequence[str | Path] = (),
    **options: Any,
) -> pd.DataFrame:
    """Project every series of a table, as `popbench project` does.

    Returns `series, name, year, population` and the limits of the 80% and 95% ranges. The answer
    in words goes to stderr, and into `attrs["summary"]`.

    Parameters
    ----------
    source : path or DataFrame
        The table.
    to : int
        The last year to project.
    model : str, dict or class, optional
        The model, written as in an experiment. By default, `auto`.
    option : dict, optional
        Options of the model, including `history`.
    control : source or str, optional
        Totals that the areas must add up to, or the name of a total in the table.
    scenarios : bool
        Take every variant of `control`, and add the column `scenario`.
    totals : bool
        Also return each parent, and add the column `aggregate`.
    components : bool
        Add the columns `births, deaths, net_migration, tfr, life_expectancy`, which are empty
        unless the model gives them.
    ages : list of int, optional
        With `by="age"`, the lower bounds of the groups to return.
    on : str, optional
        The day of each year, such as "12-31". By default, mid-year.
    peers : source or "none", optional
        Other places to test the model on. By default, the world for a table of few series.
    title : str, optional
        The title of the page.
    out : path, optional
        A result folder to write, or a workbook if it ends in .xlsx.
    jobs, cache, timeout, notes
        As for `run`.
    plugins : list of paths
        Plugin files to load.
    **options
        How to read the table, as for `read_table`.

    Examples
    --------
    >>> popbench.project("districts.csv", 2040, totals=True, out="districts.xlsx")
    """
    fitter = Fitter(jobs, None, cache, timeout)
    request = Request("project", source, options, plugins, out)
    if components and request.source.by:
        raise InputError(
            "--components gives each place's flows, which every group of --by would repeat. "
            "Add --out in its place, and read components.csv."
        )
    spec, data = request.model(model, option, "projection"), request.data
    task = request.task(
        name="projection",
        kind="projection",
        to=to,
        models=[spec],
        control=control,
        scenarios=scenarios,
        totals=totals or (len(data.series) > 1 and request.can_add_up),
        ages=ages,
        on=on,
    )
    year = Period.of(task.to or to).year
    try:
        check_last_year(data, year)
    except TaskFault as fault:
        raise InputError(f"{request.source.label}: {fault}") from fault
    tasks, design = [task], Backtest.design(data, year - int(data.time.max()), 0, sample=SAMPLE)
    if design.windows:
        origins = [window.origin.year for window in design.windows]
        keys = {"kind": "forecast", "origins": origins, "horizon": design.horizon}
        tasks.append(request.backtest(spec, design.windows, **keys))
    del design
    result = request.run(tasks, title, f"projection to {year}", fitter, peers)
    answer = [
        [as_plain(sentence) for sentence in paragraph]
        for outlook in outlooks(read_tasks(result))
        for paragraph in (
            [outlook.headline, *outlook.comparisons, *filter(None, [outlook.assumptions])],
            [*outlook.on_peers, *past_errors(result, outlook.model), *outlook.cautions],
        )
    ]
    return request.deliver(result, totals, answer, notes, components)
