"""Lay a random table out in a random layout, and read it back."""

import csv
import io
import itertools
import random

import pandas as pd
import pytest

PLACES = ["Ashby", "Orange", "São Tomé", "Isle of Man", "Price", "Brill", "Lower Hutt", "Corve"]
AGES = {"0-14": 0, "15-39": 15, "40-64": 40, "65+": 65}
WORDS = [
    {"place": "District", "year": "Year", "sex": "Sex", "age": "Age group", "value": "Population"}
    | {"male": "Males", "female": "Females", "all": "Total", "thousands": "(thousands)"},
    {"place": "Provincia", "year": "Año", "sex": "Sexo", "age": "Edad", "value": "Población"}
    | {"male": "Hombres", "female": "Mujeres", "all": "Total", "thousands": "(en miles)"},
    {"place": "Kreis", "year": "Jahr", "sex": "Geschlecht", "age": "Alter", "value": "Einwohner"}
    | {"male": "männlich", "female": "weiblich", "all": "Insgesamt", "thousands": "in Tausend"},
]


def random_table(draw):
    """Return the labels of each axis, and the persons for each combination of them."""
    axes = {
        "place": draw.sample(PLACES, draw.randint(4, 6)),
        "year": sorted(draw.sample(range(1990, 2021), draw.randint(2, 4))),
    }
    axes |= {"sex": ["male", "female"]} if draw.random() < 0.6 else {}
    axes |= {"age": list(AGES)} if draw.random() < 0.5 else {}
    sizes = {place: draw.randint(3000, 90_000) for place in axes["place"]}
    keys = itertools.product(*axes.values())
    return axes, {key: round(sizes[key[0]] * draw.uniform(0.9, 1.1)) for key in keys}


def random_layout(draw, axes, persons):
    """Send each axis down, across, into blocks or onto sheets. Return each sheet's rows."""
    words, thousands = draw.choice(WORDS), draw.random() < 0.2
    shown = {
        a: own + ["all"] * (a in ("sex", "age") and draw.random() < 0.5) for a, own in axes.items()
    }
    order = draw.sample(list(axes), len(axes))
    outer = order.pop() if draw.random() < 0.4 else None
    on_sheets = outer in ("place", "year", "sex") and draw.random() < 0.5
    cut = draw.randint(1, len(order))
    down, across = order[:cut], order[cut:]
    merged, title = draw.random() < 0.5, f"{words['value']} {words['thousands'] * thousands}"

    def text(label):
        return words.get(label, label)

    def cell(chosen):
        own = [axes[axis] if chosen[axis] == "all" else [chosen[axis]] for axis in axes]
        return sum(persons[key] for key in itertools.product(*own)) / (1000 if thousands else 1)

    def once(keys):
        """Write a label only where it changes, as merged cells do."""
        return [
            [
                "" if merged and at and key[: n + 1] == keys[at - 1][: n + 1] else text(label)
                for n, label in enumerate(key)
            ]
            for at, key in enumerate(keys)
        ]

    def block(fixed):
        lines, columns = (list(itertools.product(*map(shown.get, each))) for each in (down, across))
        header = [[""] * len(down) + list(line) for line in zip(*once(columns), strict=True)]
        header = header or [[""] * len(down) + [words["value"]]]
        header[-1][: len(down)] = map(words.get, down)
        return header + [
            stub
            + [
                cell(dict(zip(down + across, line + column, strict=True)) | fixed)
                for column in columns
            ]
            for line, stub in zip(lines, once(lines), strict=True)
        ]

    above, below = [[title], []], [[], ["Source: invented"]] * draw.randint(0, 1)
    if on_sheets:
        return {str(text(label)): above + block({outer: label}) + below for label in shown[outer]}
    if outer:
        blocks = ([[text(label)], *block({outer: label}), []] for label in shown[outer])
        return {"": above + [line for each in blocks for line in each] + below}
    return {"": above + block({}) + below}


def saved(draw, sheets):
    if list(sheets) == [""]:
        stream = io.StringIO()
        spelt = [
            [
                f"{c:.4f}" if isinstance(c, float) and c % 1 else str(c).removesuffix(".0")
                for c in row
            ]
            for row in sheets[""]
        ]
        csv.writer(stream, delimiter=draw.choice(",;\t")).writerows(spelt)
        return stream.getvalue()
    data = io.BytesIO()
    with pd.ExcelWriter(data) as writer:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    return data.getvalue()


@pytest.mark.parametrize("seed", range(150))
def test_a_random_table_in_a_random_layout_reads_back(load, seed):
    draw = random.Random(seed)
    axes, persons = random_table(draw)
    content = saved(draw, random_layout(draw, axes, persons))
    by = [axis for axis in ("sex", "age") if axis in axes and draw.random() < 0.6]
    truth = (
        pd.Series(persons)
        .rename_axis(list(axes))
        .rename(AGES)
        .groupby(["place", "year", *by])
        .sum()
    )
    read = load(content, by=by).frame.set_index(["name", "year", *by])["population"]
    assert read.to_dict() == truth.to_dict()
