"""Limits on what is read, far above any real population table."""

from popbench._core.errors import InputError

MOST_BYTES = 500 * 2**20
MOST_ROWS = 25_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 100_000_000
MOST_SHEET_CELLS = 20_000_000
MOST_WRAPPINGS = 3
MOST_MEMBERS = 2_000


def check_bytes(size: int, what: str) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{what} is over the limit of {MOST_BYTES // 2**20:,} MB. "
            "Download only the series that you need."
        )


def check_cells(rows: int, columns: int, *, sheet: bool = False) -> None:
    for count, most, what in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_SHEET_CELLS if sheet else MOST_CELLS, "cells"),
    ):
        if count > most:
            raise InputError(
                f"the table spans {count:,} {what}, over the limit of {most:,}. "
                "Delete stray cells, or keep only the series that you need."
            )
