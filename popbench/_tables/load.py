"""Run the stages, from a source to a tidy table."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from popbench._errors import InputError
from popbench._notes import say
from popbench._shipped import world_csv
from popbench._tables.reader import Reader
from popbench._tables.source import MEASURES, Source
from popbench._tables.table import Table


def load_table(source: Source, *, base: Path, readers: Sequence[type[Reader]]) -> Table:
    if isinstance(source.source, pd.DataFrame):
        frame, data = source.source.copy(), source.source.to_csv().encode()
    else:
        path = world_csv() if source.source == "world" else base / source.source
        if not path.is_file():
            raise InputError(f"{source.label}: no such file.")
        data = path.read_bytes()
        frame = pd.read_csv(path, dtype=str, keep_default_na=False)
    frame = frame.rename(columns={"unique_id": "series", "ds": "year", "y": "population"})
    frame["series"] = frame.get("series", frame.get("name", "population"))
    frame["name"] = frame.get("name", frame["series"])
    frame["date"] = frame.get("date", "")
    frame = frame.astype({"series": str, "name": str, "date": str})
    frame["year"] = (frame["year"] if "year" in frame else frame["date"].str[:4]).astype("int64")
    for column in MEASURES:
        if column in frame:
            frame[column] = pd.to_numeric(frame[column]).astype(float)
    if "aggregate" in frame:
        frame["aggregate"] = frame["aggregate"].astype(str).str.lower() == "true"
    if "origin" in frame:
        frame["origin"] = frame["origin"].astype("int64")
    if source.series:
        wanted = [name.lower() for name in source.series]
        frame = frame[frame.series.str.lower().isin(wanted) | frame.name.str.lower().isin(wanted)]
    order = ["series", "name", "year", "date", "population", "parent", "aggregate", "origin"]
    frame = frame[[c for c in [*order, *MEASURES[1:]] if c in frame]].dropna(subset="population")
    frame = frame.sort_values(["series", "year", "date"]).reset_index(drop=True)
    return Table(frame, [], {"source": source.label, "sha256": hashlib.sha256(data).hexdigest()})


def read_table(source: Any, *, plugins: Sequence[Path] = (), **options: Any) -> pd.DataFrame:
    given = source if isinstance(source, dict) else {"source": source}
    table = load_table(Source(**{**options, **given}), base=Path(), readers=[])
    for note in table.notes:
        say(note)
    return table.frame
