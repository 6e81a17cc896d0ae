"""`popbench.read_table`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from popbench._adjust.ages import regroup_table
from popbench._core.notes import Note, say
from popbench._core.streams import stdout_to_stderr
from popbench._experiment.suspected import suspected_lookup
from popbench._registry.registry import Registry
from popbench._tables.load import as_source
from popbench._tables.recast import load_on_boundaries
from popbench._tables.table import with_plain_text
from popbench._windows.boundaries import find_changes
from popbench._windows.heaping import index_notes
from popbench._windows.observed import Observed


@stdout_to_stderr()
def read_table(
    source: str | Path | pd.DataFrame | Mapping[str, Any],
    *,
    ages: Sequence[int] | None = None,
    plugins: Sequence[str | Path] = (),
    **options: Any,
) -> pd.DataFrame:
    """Read a population table into the tidy form, as `popbench data` does.

    What was understood and left out goes to stderr. Bad input raises `InputError`.

    Parameters
    ----------
    source
        A path, a shipped table such as "world", "worldbank", a DataFrame, or a mapping as in an
        experiment file.
    ages
        The lowest ages of the groups to regroup to, such as ``[0, 15, 65]``.
    plugins
        Files that offer further readers.
    **options
        The [data options](data.md#options), under their names in an experiment: ``series="Ghana"``,
        ``columns={"population": "Estimate"}``, ``by="age"``, ``until=2021`` and so on.

    Returns
    -------
    pandas.DataFrame
        A row for each series and date, and for each sex and age that `by` keeps.

    Examples
    --------
    >>> table = popbench.read_table("world_by_age", series="Ghana", by="age", ages=[0, 15, 65])
    """
    described = as_source(source, **options)
    readers = Registry.load([Path(file) for file in plugins]).readers
    table = load_on_boundaries(described, base=Path(), readers=readers)
    frame = with_plain_text(table.frame)
    if "shares_from" in frame:
        del frame["shares_from"]
    frame, notes = (frame, []) if ages is None else regroup_table(frame, ages)
    say("\n".join(table.account))
    for note in [*table.notes[1:], *_suspected(table.frame), *_heaping(table.frame), *notes]:
        say(note)
    return frame


def _suspected(frame: pd.DataFrame) -> list[Note]:
    places = frame[~frame["aggregate"]] if "aggregate" in frame else frame
    # Only a table in which some area starts late or stops early can show a change of boundary.
    if "origin" in frame or places["series"].value_counts().loc[lambda n: n > 0].nunique() < 2:
        return []
    data = Observed.of(places, ())
    return suspected_lookup(find_changes(data), data)


def _heaping(frame: pd.DataFrame) -> list[Note]:
    return index_notes(Observed.of(frame, ())) if "age" in frame and "origin" not in frame else []
