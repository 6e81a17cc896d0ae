from dataclasses import replace

import pandas as pd
import pytest

from popbench._tables.load import load_table
from popbench._tables.source import Source
from popbench._tables.table import with_plain_text
from popbench_plugins.readers import popbench_readers


@pytest.fixture
def load(tmp_path):
    """Load text or bytes as a file, or else a path or DataFrame, with the shipped readers."""

    def load(content, **options):
        if isinstance(content, str | bytes):
            data = content.encode() if isinstance(content, str) else content
            (tmp_path / "table").write_bytes(data)
            content = "table"
        source = Source(source=content, **options)
        table = load_table(source, base=tmp_path, readers=popbench_readers())
        return replace(table, frame=with_plain_text(table.frame))

    return load


@pytest.fixture
def values(load):
    """Load a table as {(series, date or year): persons}."""

    def values(content, **options):
        frame: pd.DataFrame = load(content, **options).frame
        return {(r.series, r.date or r.year): r.population for r in frame.itertuples()}

    return values
