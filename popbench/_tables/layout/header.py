"""Find the table in a grid: where its header is, and where titles and notes surround it."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from popbench._tables.cells import vocabulary
from popbench._tables.cells.ages import age_band
from popbench._tables.cells.grid import Grid, NoTable
from popbench._tables.cells.kinds import FIGURES, Kind, kind_of
from popbench._tables.cells.periods import BUDDHIST_YEAR, cell_period
from popbench._tables.cells.units import stated_unit
from popbench._tables.layout.margins import end_of_data, refuse_overflow, refuse_uneven

HEAD_ROWS = 150
_MOST_HEADER_ROWS = 6
_LOOK_AHEAD = 20
_HXL_TAG = re.compile(r"#[a-z]\w*(?: ?\+\w+)*")
_SLIP = re.compile(r"\d[\d.,]*[a-zA-Z?]{1,2}[\d.,]*")
_GARBLED = re.compile(r"(?!(?:19|20)\d\d\b)\d+(?:[ .,']+\d{3,})+")


def without_empty_lines(grid: Grid) -> Grid:
    columns = [column for column in grid.columns if column.filled.any()]
    if not columns:
        raise NoTable("there are no rows of data. Check that the export finished.")
    used = np.logical_or.reduce([column.filled for column in columns])
    return replace(grid, columns=columns).take(used)


def find_table(grid: Grid) -> Grid:
    """Return the rows of data, in columns that carry their headers."""
    grid = without_empty_lines(grid)
    head = _Head(_with_eras(grid.lines(0, HEAD_ROWS)), grid.rows[:HEAD_ROWS].tolist())
    anchor = head.first_figures()
    numeric = head.numeric_columns(anchor)
    header = head.header_rows(anchor, numeric)
    start = header.stop if header else anchor
    stop = end_of_data(grid, anchor, numeric)
    parts = _header_parts([head.lines[row] for row in header if not head.is_ruler(row)], numeric)
    columns = [
        replace(column, parts=parts[index] if parts else (), cells=column.cells[start:stop])
        for index, column in enumerate(grid.columns)
    ]
    body = Grid(
        columns,
        grid.rows[start:stop],
        grid.separator,
        titles=joined_lines(head.lines[: header.start if header else anchor]),
        footnotes=joined_lines(grid.lines(stop, len(grid.rows))),
    )
    if grid.separator == " ":
        refuse_uneven(body, numeric)
    elif header and grid.separator:
        refuse_overflow(body)
    return body


def _with_eras(lines: list[list[str]]) -> list[list[str]]:
    """Under Thai headers, a first row of numbers such as 2562 holds years of the Buddhist era."""
    for row, line in enumerate(lines):
        if numbers := [cell for cell in line if cell.isdecimal()]:
            thai = any(re.search("[ก-๛]", "".join(each)) for each in lines[: row + 2])
            if thai and all(map(BUDDHIST_YEAR.fullmatch, numbers)):
                lines[row] = [f"พ.ศ. {cell}" if cell.isdecimal() else cell for cell in line]
            break
    return lines


class _Head:
    """The first rows of a grid, with the kind of each cell."""

    def __init__(self, lines: list[list[str]], numbers: list[int]) -> None:
        self.lines, self.numbers = lines, numbers
        self.kinds = [[kind_of(cell) for cell in line] for line in lines]
        self.counts = [sum(map(bool, line)) for line in lines]

    def first_figures(self) -> int:
        for row in range(len(self.lines)):
            if self._holds_data(row) and not self._is_export_detail(row):
                return row
        raise NoTable(
            "no rows of figures were found. A table needs a year or date and a population, "
            "in columns of their own."
        )

    def numeric_columns(self, anchor: int) -> list[int]:
        rows = [kinds for kinds in self.kinds[anchor:] if sum(k != Kind.BLANK for k in kinds) > 1]
        slips = [bool(_SLIP.fullmatch(cell)) for cell in self.lines[anchor]]
        return [
            index
            for index, kinds in enumerate(zip(*rows[:_LOOK_AHEAD], strict=True))
            if kinds[0] in FIGURES
            or sum(k in FIGURES for k in kinds) > kinds.count(Kind.TEXT) - slips[index]
        ]

    def header_rows(self, anchor: int, numeric: list[int]) -> range:
        def names_figures(row: int) -> bool:
            if all(self.kinds[row][index] == Kind.BLANK for index in numeric):
                return False
            comment = self.lines[row][0].startswith("# ") and not self.lines[row][numeric[-1]]
            return any(self.lines[row][1:]) and not comment

        last = next((row for row in reversed(range(anchor)) if names_figures(row)), None)
        if last is None:
            return range(0)
        if last and names_figures(last - 1) and self._heads_a_block(last, anchor):
            last = anchor = last - 1
        first = last
        while first > 0 and last - first < _MOST_HEADER_ROWS and self._continues_up(first, last):
            if self._is_caption(first - 1, numeric):
                break
            first -= 1
        # The names of the label columns may stand on a row of their own, below the years.
        below = self.lines[last + 1] if last + 1 < anchor else []
        if any(below) and all(map(names_a_column, filter(None, below))):
            last += 1
        return range(first, last + 1)

    def is_ruler(self, row: int) -> bool:
        """Say whether the row only numbers or tags the columns, or draws a line."""
        cells = [cell.strip("()") for cell in self.lines[row] if cell]
        numbered = len(cells) > 2 and cells == [str(n + 1) for n in range(len(cells))]
        tags = row > 0 and len(cells) > 1 and all(map(_HXL_TAG.fullmatch, cells))
        return numbered or tags or all(kind == Kind.BLANK for kind in self.kinds[row])

    def _heads_a_block(self, row: int, anchor: int) -> bool:
        """Say whether a lone cell over the figures comes again further down, as "Males" does."""
        shape = [bool(cell) for cell in self.lines[row]]
        if sum(shape) != 1 or shape[0]:
            return False
        at = shape.index(True)
        return any(
            [bool(cell) for cell in line] == shape and kinds[at] == self.kinds[row][at]
            for line, kinds in zip(self.lines[anchor:-1], self.kinds[anchor:-1], strict=True)
        )

    def _continues_up(self, first: int, last: int) -> bool:
        above = self.lines[first - 1]
        if not any(above[1:]) or above[0].endswith(":") or vocabulary.NOTE_OPENING.starts(above[0]):
            return False
        if any(":" in cell and vocabulary.NOTE_OPENING.starts(cell) for cell in above):
            return False
        so_far = [self.lines[row] for row in range(first, last + 1) if not self.is_ruler(row)]
        if all(len(set(line) - {""}) < 2 or not line[0] for line in so_far):
            title = above[0] and self.counts[first - 1] < 3
            return self.numbers[first] - self.numbers[first - 1] <= (1 if title else 2)
        key_and_value = above[0] and not any(above[2:]) and len(above) > 2
        headed = list(map(any, zip(*so_far, strict=True)))
        complete = headed == sorted(headed, reverse=True)  # A note may be wider than the table.
        adjacent = self.numbers[first] - self.numbers[first - 1] == 1
        return adjacent and not (key_and_value and complete)

    def _is_caption(self, row: int, numeric: list[int]) -> bool:
        """Say whether a lone cell is a centred title, or a unit set to the right for all."""
        if self.counts[row] != 1 or (row and self.counts[row - 1] > 1):
            return False
        at, text = next((at, cell) for at, cell in enumerate(self.lines[row]) if cell)
        if at not in numeric:
            return len(text.split()) > 4 and self.lines[row + 1][at] != ""
        bracketed = text[0] in "(（[" and "%" not in text
        unit = bracketed or vocabulary.UNIT.starts(text) or stated_unit(text, prose=True)
        return bool(unit) and at > numeric[0] and not vocabulary.POPULATION.starts(text)

    def _holds_data(self, row: int) -> bool:
        line, kinds = self.lines[row], self.kinds[row]
        if self.counts[row] < 2 or self.is_ruler(row):
            return False
        numbers = [cell for cell, kind in zip(line, kinds, strict=True) if kind == Kind.NUMBER]
        if numbers:
            dated = any(
                re.search(r"\d{4}", cell) for cell in [*line, *self.lines[max(row - 1, 0)][1:]]
            )
            ages = _counts_ages(numbers) and len(numbers) > (4 if dated else 2)
            ages = ages or _opens_age_groups(line, numbers)
            units = all(map(stated_unit, numbers)) and (
                not line[0] or vocabulary.UNIT.starts(line[0])
            )
            return not (ages or units or self._is_early_years(row) or self._is_codes(row))
        return self._in_time_column(row) or self._is_small_place(row) or self._is_mistyped(row)

    def _is_mistyped(self, row: int) -> bool:
        """Say whether a slip such as 53oo stands in the first row, which is then no header."""
        line, above = self.lines[row], self.lines[max(row - 1, 0)]
        garbled = [c for c in line[1:] if _GARBLED.fullmatch(c) and kind_of(c) == Kind.TEXT]
        if len(garbled) > 1:
            return True
        if not above[0] or names_a_column(line[0]) or not names_a_column(above[0]):
            return False
        return any(
            over and _SLIP.fullmatch(cell) and kind_of(cell) == Kind.TEXT and not age_band(cell)
            for cell, over in zip(line[1:], above[1:], strict=True)
        )

    def _is_codes(self, row: int) -> bool:
        """Say whether the numbers are places' codes, beside "Year" and above its years."""
        line, below = self.lines[row], self.kinds[row + 1 : row + 2]
        seasons = line[1:] in ([str(n + 1) for n in range(size)] for size in (4, 12))
        timed = bool(below) and below[0][0] == Kind.PERIOD and vocabulary.TIME.make_up(line[0])
        return timed and not seasons and self.counts[row] > 2

    def _is_early_years(self, row: int) -> bool:
        """Say whether numbers such as 1300 and 1400 are years, since no header stands above."""
        line = self.lines[row]
        columns = [index for index, kind in enumerate(self.kinds[row]) if kind in FIGURES]
        periods = [cell_period(line[index]) for index in columns]
        years = [period.year for period in periods if period]
        if len(years) < max(len(columns), 2) or years != sorted(set(years)) or columns[0] == 0:
            return False
        return not any(above[index] for above in self.lines[:row] for index in columns[1:])

    def _in_time_column(self, row: int) -> bool:
        periods = self.kinds[row].count(Kind.PERIOD)
        for index, kind in enumerate(self.kinds[row]):
            if kind != Kind.PERIOD:
                continue
            rows = range(row + 1, min(row + _LOOK_AHEAD, len(self.lines)))
            below = [self.kinds[r][index] for r in rows if self.counts[r] > 1]
            below = [kind for kind in below if kind != Kind.BLANK]
            above = [line[index] for line in self.lines[max(row - 2, 0) : row]]
            if any(map(vocabulary.TIME.make_up, above)) and below[:1] in ([], [Kind.PERIOD]):
                return True
            headed = any(above) and periods < 3
            if (headed or index == 0) and below and below.count(Kind.PERIOD) >= 0.8 * len(below):
                return True
        return False

    def _is_small_place(self, row: int) -> bool:
        """Say whether populations that look like years stand right below a header of years."""
        if row == 0 or self.kinds[row][0] != Kind.TEXT or names_a_column(self.lines[row][0]):
            return False
        last = next((r for r in reversed(range(row)) if self.counts[r] > 1), row - 1)
        above = self.lines[last]
        columns = [index for index, kind in enumerate(self.kinds[row]) if kind == Kind.PERIOD]
        if not columns:
            return False
        if all(self.kinds[last][index] == Kind.PERIOD for index in columns):
            return len(columns) > 1 or self.lines[row][columns[0]].isdecimal()
        headed = above[0] and names_a_column(above[0]) and self.counts[last] >= self.counts[row]
        if headed and not vocabulary.BREAKDOWN.within(self.lines[row][0]):
            return not self.lines[row][0].lower().endswith(("label", "labels", "(labels)"))
        return len(columns) > 1 and all(re.search(r"\d{4}", above[index]) for index in columns)

    def _is_export_detail(self, row: int) -> bool:
        """Say whether this is a line such as "Rows, 16" with the real header still to come."""
        if self.counts[row] > 2 or self.kinds[row][0] != Kind.TEXT:
            return False
        if self.lines[row][0].endswith(":"):
            return True
        for later in range(row + 1, min(row + 8, len(self.lines) - 1)):
            if self.counts[later] > 1 and not self._holds_data(later):
                if self.counts[later] > 2 or self.kinds[later][1] == Kind.TEXT:
                    follows = any(map(self._holds_data, range(later + 1, len(self.lines))))
                    return follows and self.lines[later] not in self.lines[:row]
            elif self.counts[later] > 2:
                break
        return False


def _counts_ages(numbers: list[str]) -> bool:
    """Say whether the numbers run 0, 1, 2 or 0, 5, 10, perhaps once for each sex."""
    if not all(map(str.isdecimal, numbers)) or int(numbers[0]) > 1:
        return False
    steps = [after - age if after else 0 for age, after in pairwise(map(int, numbers))]
    regular = set(steps) <= {0, 1, 4, 5} and steps.count(0) <= len(steps) / 3
    return regular and (int(numbers[0]) == 0 or len(numbers) > 40)


def _opens_age_groups(line: list[str], numbers: list[str]) -> bool:
    """Say whether the only numbers are the first ages of a run such as 0, 1-4, 5-9."""
    if numbers[0] not in ("0", "1") or not all(map(str.isdecimal, numbers)) or len(numbers) > 25:
        return False
    after = [age_band(cell) for cell in line[line.index(numbers[0]) :][:30]]
    spans = [band for band in after if band and band.high > band.low + 1 > 0]
    return len(spans) > 1 and int(numbers[-1]) + 1 == spans[0].low < spans[1].low


def names_a_column(text: str) -> bool:
    rest = vocabulary.CODE.removed_from(vocabulary.PLACE.removed_from(text))
    return rest in ("", "labels") or vocabulary.TIME.make_up(text)


def _header_parts(lines: list[list[str]], numeric: list[int]) -> list[tuple[str, ...]]:
    """Spread each merged cell over the columns of figures that it spans."""
    spread = [[" ".join(cell.split()) for cell in line] for line in lines]
    figures = set(numeric)
    for depth, line in enumerate(spread[:-1]):
        for index in range(1, len(line)):
            new_group = any(upper[index] for upper in lines[:depth])
            headed = any(lower[index] for lower in lines[depth + 1 :])
            if not line[index] and index - 1 in figures and index > 1 and headed and not new_group:
                line[index] = line[index - 1]
    # The US Census Bureau writes a header's levels in one cell, as Alabama!!Male!!Estimate.
    return [
        tuple(dict.fromkeys(level.strip() for part in parts for level in part.split("!!") if level))
        for parts in zip(*spread, strict=True)
    ]


def joined_lines(lines: list[list[str]]) -> list[str]:
    return [" ".join(filter(None, line)) for line in lines]
