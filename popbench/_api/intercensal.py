"""`popbench.intercensal`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from popbench._api.request import Request
from popbench._core.streams import stdout_to_stderr
from popbench._fits.fitter import Fitter
from popbench._report.past_errors import errors_between_censuses
from popbench._windows.dates import Period
from popbench._windows.design import SAMPLE
from popbench._windows.kinds import TaskFault, alternate_censuses, intercensal_window, sampled


@stdout_to_stderr()
def intercensal(
    source: Any,
    *,
    model: Any = None,
    option: Mapping[str, Any] | None = None,
    postcensal: Any = None,
    control: Any = None,
    scenarios: bool = False,
    totals: bool = False,
    ages: Sequence[int] | None = None,
    on: str | None = None,
    title: str | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    cache: bool = True,
    timeout: float | None = None,
    notes: bool = False,
    plugins: Sequence[str | Path] = (),
    **options: Any,
) -> pd.DataFrame:
    """Estimate every year between a table's censuses, as `popbench intercensal` does.

    Returns `series, name, year, population`. The estimates meet every count on its day.

    Parameters
    ----------
    source : path or DataFrame
        The censuses.
    model : str, dict or class, optional
        By default, `pchip_geometric`.
    postcensal : source, optional
        Earlier estimates, to be revised so that they meet the censuses.
    option, control, scenarios, totals, ages, on, title, out, jobs, cache, timeout, notes, plugins
        As for `project`.
    **options
        How to read the table, as for `read_table`.

    Examples
    --------
    >>> popbench.intercensal("censuses.csv", postcensal="estimates.csv")
    """
    fitter = Fitter(jobs, None, cache, timeout)
    request = Request("intercensal", source, options, plugins, out)
    spec, data = request.model(model, option, "intercensal"), request.data
    tasks = [
        request.task(
            name="estimates",
            kind="intercensal",
            censuses="all",
            closure=True,
            models=[spec],
            postcensal=postcensal,
            control=control,
            scenarios=scenarios,
            totals=totals or (len(data.series) > 1 and request.can_add_up),
            ages=ages,
            on=on,
        )
    ]
    kept = alternate_censuses(data)
    # Earlier estimates already hold the hidden censuses, so they cannot be tested in this way.
    if postcensal is None and not kept.all():
        with suppress(TaskFault):
            window = intercensal_window(
                data.where(kept), sampled(data, SAMPLE), Period.of(int(data.time.max())), None, 0
            )
            keys = {"kind": "intercensal", "censuses": "alternate", "closure": True}
            # The rivals are for the page alone.
            tasks.append(request.backtest(spec, [] if out is None else [window], **keys))
    result = request.run(tasks, title, "estimates between censuses", fitter)
    label = result.record.tasks[0].models[0]
    return request.deliver(result, totals, [errors_between_censuses(result, label)], notes)
