"""Parquet files and folders as DataFrames."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popbench._core.errors import InputError
from popbench._tables.cells import limits
from popbench._tables.report import quoted


def read_parquet(data: bytes, assumed: list[str]) -> pd.DataFrame:
    with _damage_named():
        table = _flat(_table(data), assumed)
        limits.check_bytes(sum(map(_text_size, table.columns)), "the unpacked table")
        frame: pd.DataFrame = table.to_pandas()
    return frame


def joined_parts(folder: Path) -> bytes | None:
    """Return as one file a table that was written in parts, perhaps a folder to each key."""
    import pyarrow.parquet

    found = [*folder.glob("*.parquet"), *folder.glob("*=*/**/*.parquet")]
    files = sorted(path for path in found if not path.name.startswith((".", "_")))
    if not files:
        return None
    limits.check_bytes(sum(path.stat().st_size for path in files), "the folder")
    parts, stream = [], io.BytesIO()
    with _damage_named():
        for path in files:
            part = _table(path.read_bytes())
            for step in path.parent.relative_to(folder).parts:
                name, _, text = step.partition("=")
                if text and name not in part.column_names:
                    label = "" if text == "__HIVE_DEFAULT_PARTITION__" else unquote(text)
                    part = part.append_column(name, pa.repeat(label, len(part)))
            parts.append(part)
            limits.check_cells(sum(map(len, parts)), part.num_columns)
    try:
        pyarrow.parquet.write_table(pa.concat_tables(parts, promote_options="permissive"), stream)
    except pa.ArrowException as error:
        raise InputError(f"the parts are not of one table ({error}). Name one file.") from None
    return stream.getvalue()


@contextmanager
def _damage_named() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        raise InputError("the Parquet file is damaged. Download or write it again.") from None


def _table(data: bytes) -> Any:
    import pyarrow.parquet

    # This registers pandas' periods with Arrow, which would otherwise read 2016Q1 as 184.
    pa.array(pd.period_range("2000", periods=1, freq="D").array)
    about = pyarrow.parquet.read_metadata(io.BytesIO(data))
    limits.check_cells(about.num_rows, about.num_columns)
    size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    limits.check_bytes(size, "the unpacked table")
    paths = [about.schema.column(index).path for index in range(about.num_columns)]
    return pyarrow.parquet.ParquetFile(io.BytesIO(data), read_dictionary=paths).read()


def _flat(table: Any, assumed: list[str]) -> Any:
    """Make a column of each field of a record, and leave out lists and shapes."""
    metadata = table.schema.metadata
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    left_out: list[str] = []
    for index in reversed(range(table.num_columns)):
        field = table.field(index)
        kind = getattr(field.type, "storage_type", field.type)
        kind = kind.value_type if pa.types.is_dictionary(kind) else kind
        try:
            if pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
                limits.check_bytes(_text_size(table[index]), "the unpacked table")
                table = table.set_column(index, field.name, table[index].cast(pa.string()))
            usable = not pa.types.is_nested(kind)
        except pa.ArrowException:
            usable = False
        if not usable:
            left_out.insert(0, field.name)
            table = table.remove_column(index)
    if left_out:
        assumed.append(f"{quoted(left_out, 3)} left out, as holding lists or shapes")
    return table.replace_schema_metadata(metadata)


def _text_size(column: Any) -> int:
    """Measure text that is stored once and repeated, without repeating it."""
    if not pa.types.is_dictionary(column.type):
        return 0
    lengths = (pc.binary_length(chunk.dictionary).take(chunk.indices) for chunk in column.chunks)
    return sum(pc.sum(each).as_py() or 0 for each in lengths)
