"""Random trees of places, and the ways in which offices print them."""

import csv
import io
import json
from dataclasses import dataclass, field

import numpy as np

SYLLABLES = ["ka", "lor", "mi", "ven", "dú", "sta", "ri", "bol", "ñe", "thu", "gar", "zo"]
# Real names that hold a word of some header, total or breakdown.
AWKWARD = [
    *("Earth", "Asia", "All Saints", "Provincetown", "Popoli", "Race", "Isle of Man", "Rate"),
    *("Thousand Oaks", "Lower Hutt", "Mean Creek", "Sum", "EA19", "G20", "NA", "Year End"),
    *("Newport (East)", "Newport (West)", "Korea, South", "St. Mary's", "Age", "Malé"),
]
ORDERS = ["totals first", "totals last", "totals apart", "by name"]
FORMS = ["wide", "long", "places across", "levels", "PC-Axis", "JSON-stat", "SDMX-CSV"]


@dataclass(eq=False)
class Place:
    name: str
    code: str
    counts: np.ndarray
    parts: list["Place"] = field(default_factory=list)
    path: tuple = ()

    def walk(self, first=True):
        below = [place for part in self.parts for place in part.walk(first)]
        return [self, *below] if first else [*below, self]


def random_tree(rng, depth, dates):
    names = set()
    nested = rng.random() < 0.5

    def name():
        while True:
            made = "".join(rng.choice(SYLLABLES, rng.integers(2, 5))).capitalize()
            text = str(rng.choice(AWKWARD)) if rng.random() < 0.15 else made
            if text not in names:
                names.add(text)
                return text

    def grow(level, code, path):
        own = name()
        if level == depth:
            growth = rng.normal(0.05, 0.08) + rng.normal(0, 0.04, dates)
            counts = np.round(rng.uniform(2e4, 4e5) * np.exp(growth.cumsum()))
            return Place(own, code, counts, path=(*path, own))
        parts = [
            grow(level + 1, f"{code}{n + 1}" if nested else f"P{rng.integers(10**8)}", (*path, own))
            for n in range(rng.integers(2, 7 - depth))
        ]
        return Place(own, code, sum(part.counts for part in parts), parts, (*path, own))

    return grow(0, "X", ())


def in_order(root, order):
    if order == "totals apart":
        return sorted(root.walk(), key=lambda place: -len(place.path))
    if order == "by name":
        return sorted(root.walk(), key=lambda place: place.name)
    return root.walk(first=order == "totals first")


def printed(places, figures, years, form, *, coded, thousands, titled, separator):
    """`figures` has a row of texts for each place."""
    if form in ("PC-Axis", "JSON-stat"):
        write = _pc_axis if form == "PC-Axis" else _json_stat
        return write(places, figures, years, coded, "thousands" if thousands else "persons")
    title = "Table 3. Resident population by area" + " (thousands)" * thousands
    stubs = [[place.code] * coded + [place.name] for place in places]
    header = ["Code"] * coded + ["Area"]
    if form == "levels":
        depth = max(len(place.path) for place in places)
        stubs = [[*place.path, *[""] * depth][:depth] for place in places]
        header = ["Country", "Region", "District", "Ward"][:depth]
    cells = [(at, year, row[n]) for at, row in enumerate(figures) for n, year in enumerate(years)]
    if form == "SDMX-CSV":
        rows = [["DATAFLOW", "REF_AREA: Area", "TIME_PERIOD", "OBS_VALUE", "UNIT_MULT"]]
        for at, year, figure in cells:
            area = f"{places[at].code}: {places[at].name}"
            rows.append(["XY:POP(1.0)", area, year, figure, 3 * thousands])
    elif form == "long":
        rows = [[*header, "Year", "Population"], *([*stubs[at], *rest] for at, *rest in cells)]
    elif form == "places across":
        rows = [["Year", *(place.name for place in places)], *zip(years, *figures, strict=True)]
    else:
        rows = [[*header, *years], *([*a, *b] for a, b in zip(stubs, figures, strict=True))]
    if form != "SDMX-CSV" and (titled or thousands):
        rows = [[title], [], *rows, [], ["Source: the statistics office, 2024"]]
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(rows)
    return stream.getvalue()


def _pc_axis(places, figures, years, coded, unit):
    def listed(texts):
        return ",\n".join(f'"{text}"' for text in texts)

    return "\n".join(
        [
            f'CHARSET="ANSI";\nCONTENTS="Population";\nUNITS="{unit}";',
            'STUB="region";\nHEADING="year";',
            f'VALUES("region")={listed(place.name for place in places)};',
            f'VALUES("year")={listed(years)};',
            f'CODES("region")={listed(place.code for place in places)};' * coded,
            "DATA=",
            *map(" ".join, figures),
            ";",
        ]
    )


def _json_stat(places, figures, years, coded, unit):
    labels = {place.code if coded else place.name: place.name for place in places}
    categories = {
        "measure": {"label": {"P": "Population"}, "unit": {"P": {"label": unit}}},
        "where": {"index": list(labels), "label": labels},
        "when": {"index": list(map(str, years))},
    }
    return json.dumps(
        {
            "class": "dataset",
            "id": list(categories),
            "size": [1, len(places), len(years)],
            "role": {"metric": ["measure"], "geo": ["where"], "time": ["when"]},
            "dimension": {key: {"category": value} for key, value in categories.items()},
            "value": [float(figure) for row in figures for figure in row],
        }
    )
