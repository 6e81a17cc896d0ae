"""Imitations of the layouts that offices and people produce. Every figure is invented.

A case in layouts/*.txt is a title with any flags, the file (→ is a tab), a line of dashes, and what
must come of it: `code|name: period=persons ...` for each series, with ! after a total, `says TEXT`
for a note, or `refused TEXT` for an error.
"""

import re
import shlex
from pathlib import Path

import pytest

from popbench import InputError
from popbench._cli.data import table_options


def cases():
    for file in sorted(Path(__file__).with_name("layouts").glob("*.txt")):
        for case in re.split(r"^=== ", file.read_text("utf-8"), flags=re.MULTILINE)[1:]:
            title, _, rest = case.partition("\n")
            text, _, outcome = rest.partition("\n-----\n")
            name, _, flags = title.partition(" --")
            yield pytest.param(
                text.replace("→", "\t") + "\n",
                shlex.split(flags and f"--{flags}"),
                outcome.strip().splitlines(),
                id=f"{file.stem}: {name}",
            )


def options_of(flags):
    given = {}
    for flag, value in zip(flags[::2], flags[1::2], strict=True):
        name = flag.removeprefix("--")
        repeats = name in ("series", "where", "column")
        given[name] = [*given.get(name, []), value] if repeats else value
    return table_options(**given)


def described(frame):
    for (code, name), rows in frame.groupby(["series", "name"]):
        label = name if code == name else f"{code}|{name}"
        total = "!" * bool("aggregate" in rows and rows["aggregate"].all())
        values = (f"{r.date or r.year}={r.population:.15g}" for r in rows.itertuples())
        yield f"{label}{total}: {' '.join(values)}"


@pytest.mark.parametrize(("text", "flags", "outcome"), list(cases()))
def test_layout(load, text, flags, outcome):
    def after(word):
        return [line.removeprefix(word) for line in outcome if line.startswith(word)]

    if after("refused "):
        with pytest.raises(InputError) as refusal:
            pytest.fail("\n".join(described(load(text, **options_of(flags)).frame)))
        said, wanted = str(refusal.value), after("refused ")
    else:
        table = load(text, **options_of(flags))
        series = [line for line in outcome if not line.startswith("says ")]
        assert sorted(described(table.frame)) == sorted(series), table.notes
        said, wanted = " ".join(table.notes), after("says ")
    for words in wanted:
        assert words in said
