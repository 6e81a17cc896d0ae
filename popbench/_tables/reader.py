"""The base class behind the `popbench_readers` hook."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    import pandas as pd


class Reader:
    """One publisher's layout, for files that the general stages cannot understand alone.

    popbench unpacks, decodes and splits the file, and a reader only rearranges the cells.

    Examples
    --------
    >>> class Parish(Reader):
    ...     name = "parish register"
    ...
    ...     def matches(self, head):
    ...         return head[0][0] == "SOULS"
    ...
    ...     def read(self, cells):  # Below that word are lines such as 1801/120.
    ...         rows = cells[0].iloc[1:].str.split("/", expand=True)
    ...         return rows.set_axis(["year", "population"], axis="columns")
    """

    name: ClassVar[str]

    def matches(self, head: list[list[str]]) -> bool:
        """Say whether this is the reader's layout, from the first rows of a file or sheet."""
        raise NotImplementedError

    def read(self, cells: pd.DataFrame) -> pd.DataFrame:
        """Return the table, with a header, in any layout that `read_table` understands.

        `cells` holds every cell as text, with columns numbered from 0 and the file's row numbers
        as its index. Keep that index, and messages name the right row. Values may stay text.
        """
        raise NotImplementedError

    def options(self, table: pd.DataFrame) -> dict[str, object]:
        """Return defaults for `columns`, `where` or `unit`. The user's own options win."""
        return {}
