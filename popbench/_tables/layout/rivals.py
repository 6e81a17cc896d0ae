"""Where two readings remain, show each with the flag that chooses it."""

import shlex

from popbench._tables.cells.grid import Column
from popbench._tables.report import quoted

MOST_SHOWN = 6


def offer_columns(rivals: list[tuple[str, Column]]) -> str:
    """Show each reading by its first figure, with the flag that chooses it."""
    offers = [
        f"--column {shlex.quote(f'population={name}')}"
        + (f" reads {column.sample[0]}" if column.sample else "")
        for name, column in rivals[:MOST_SHOWN]
    ]
    return (
        f"the population could be in the columns {quoted((name for name, _ in rivals), 8)}. "
        f"Choose one (columns:): {'; '.join(offers)}."
    )
