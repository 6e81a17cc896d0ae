"""`popbench.Result` and `popbench.read_result`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from popbench._api import outputs
from popbench._core.paths import user_path
from popbench._results.folder import read_folder
from popbench._results.result import ResultTables
from popbench._results.statsforecast import to_statsforecast

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result(ResultTables):
    """Everything that a run found.

    Each CSV file of the result folder is the DataFrame of the same name, and `run.json` is
    `metadata`. Printing a result shows the answer and the top of the leaderboard.

    Examples
    --------
    >>> result = popbench.run("nigeria")
    >>> result.leaderboard[result.leaderboard["recommended"]]
    """

    folder: Path | None = None
    """The folder that it was read from."""

    def write(self, folder: str | Path) -> Path:
        """Write the result folder, and return the path of its page.

        Parameters
        ----------
        folder : path
            A name that ends in .xlsx gives a workbook instead. A file that someone has changed is
            never replaced.

        Examples
        --------
        >>> result.write("results/nigeria")
        """
        return outputs.write(self, user_path(folder))

    def export(
        self, format: str, out: str | Path | None = None, models: Sequence[str] = ()
    ) -> list[Path]:
        """Write a workbook, or the tables or figures for a paper, and return the files.

        Parameters
        ----------
        format : str
            xlsx for a workbook; latex or docx for tables; pdf, svg or png for figures.
        out : path, optional
            The folder. By default it is export, within the result folder if the result was read
            from one.
        models : list of str, optional
            The models to show. Their ranks are still those among all the models.

        Examples
        --------
        >>> popbench.read_result("results/nigeria").export("latex")
        """
        folder = (self.folder or Path()) / "export" if out is None else user_path(out)
        return outputs.export(self, format, folder, [models] if isinstance(models, str) else models)

    def plot(self, series: str | None = None, task: str | None = None) -> Figure:
        """Return one place's chart as a Plotly figure.

        Parameters
        ----------
        series : str, optional
            The code or name of an area or a total. By default, the place of the answer.
        task : str, optional
            The task's name. By default, the one that gives the answer.

        Examples
        --------
        >>> result.plot(task="holdout").show()
        """
        from popbench._report.plot import plot

        return plot(self, series, task)

    def to_statsforecast(self, task: str | None = None) -> pd.DataFrame:
        """Return forecasts in the layout of statsforecast's `cross_validation`.

        Parameters
        ----------
        task : str, optional
            The task's name, if there are several.

        Examples
        --------
        >>> result.to_statsforecast("rolling")
        """
        return to_statsforecast(self, task)

    def __repr__(self) -> str:
        from popbench._report.terminal import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from popbench._report.terminal import as_html

        # With plotly.js inside, the chart needs no network.
        return as_html(self) + str(self.plot().to_html(full_html=False, default_height=420))


def as_result(tables: ResultTables, **changes: Any) -> Result:
    return Result(**{field.name: getattr(tables, field.name) for field in fields(tables)} | changes)


def read_result(folder: str | Path) -> Result:
    """Open a result folder, as written by this release or any earlier one.

    Parameters
    ----------
    folder : path
        A folder in which a file has been changed or cut short is refused, naming the file.

    Examples
    --------
    >>> popbench.read_result("results/nigeria").forecasts
    """
    path = user_path(folder)
    return as_result(read_folder(path), folder=path)
