"""Imitations of the layouts that offices and people produce. Every figure is invented.

A case in cases/*.txt is a title with any flags, the file (→ is a tab), a line of dashes, and what
must come of it: `code|name: period=persons ...` for each series, with ! after a total, `says TEXT`
for a note, or `refused TEXT` for an error. Ages are parted by commas, and females/males by a slash.
"""

import re
import shlex
from pathlib import Path
from typing import NamedTuple


class Case(NamedTuple):
    name: str
    text: str
    options: dict
    series: list
    says: list
    refused: list


def _cases(file):
    for case in re.split(r"^=== ", file.read_text("utf-8"), flags=re.MULTILINE)[1:]:
        title, _, rest = case.partition("\n")
        text, _, outcome = rest.partition("\n-----\n")
        name, _, flags = title.partition(" --")
        lines = outcome.strip().splitlines()
        yield Case(
            f"{file.stem}: {name}",
            text.replace("→", "\t") + "\n",
            options_of(shlex.split(flags and f"--{flags}")),
            sorted(line for line in lines if not line.startswith(("says ", "refused "))),
            [line.removeprefix("says ") for line in lines if line.startswith("says ")],
            [line.removeprefix("refused ") for line in lines if line.startswith("refused ")],
        )


def options_of(flags):
    given = {}
    for flag, value in zip(flags[::2], flags[1::2], strict=True):
        name = flag.removeprefix("--")
        key, _, text = value.partition("=")
        if name == "column":
            given.setdefault("columns", {})[key] = text
        elif name == "where":
            given.setdefault(name, {}).setdefault(key, []).append(text)
        else:
            given[name] = [*given.get(name, []), value] if name == "series" else value
    return given


def described(frame):
    lines = []
    for (code, name), rows in frame.groupby(["series", "name"]):
        label = name if code == name else f"{code}|{name}"
        total = "!" * bool("aggregate" in rows and rows["aggregate"].all())
        dates = {}
        for r in rows.itertuples():
            key = r.date or r.year, getattr(r, "origin", "")
            sexes = dates.setdefault(key, {})
            sexes.setdefault(getattr(r, "sex", ""), []).append(f"{r.population:.13g}")
        values = (f"{key[0]}={'/'.join(map(','.join, own.values()))}" for key, own in dates.items())
        lines.append(f"{label}{total}: {' '.join(values)}")
    return sorted(lines)


CASES = [
    case
    for file in sorted(Path(__file__).with_name("cases").glob("*.txt"))
    for case in _cases(file)
]
