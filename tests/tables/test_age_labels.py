"""Age groups in any wording, and the same cohorts from any layout."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from popbench import InputError, read_table
from popbench._tables.cells.ages import age_band

LABELS = {
    "0-4": "0-4|00 - 04|Y_LT5|Under 5 years|<5|unter 5 Jahre|Moins de 5 ans|0～4歳|4 and under|"
    "Y0T4|Menores de 5 años|5세 미만|Y_LT5: Less than 5 years|0-4 tahun|Aged 4 years and under",
    "5-9": "De 5 a 9 años|5 to 9 years|5 bis unter 10 Jahre|5 à 9 ans|Y5-9|5 tot 10 jaar|5–9 år|"
    "5 - 9세|age_5_9|5 a 9 anos|From 5 to 9 years|5-9 лет|5 bis 9 Jahre",
    "85+": "85+|85 years and over|Y_GE85|85 y más|85 ans ou plus|85 Jahre und mehr|85歳以上|85-|"
    "85 år eller eldre|85 e oltre|85plus|≥85|85 jaar of ouder|85 u. älter|Over 85|85 or older|>84",
    "0": "Y_LT1|Less than 1 year|Under one year|0 år|Age 0|Menos de 1 ano",
    "all ages": "Total|All ages|Insgesamt|_T|Todas las edades|総数|Age - Total",
    "unknown age": "Not stated|UNK|No especificado|年齢不詳|Idade ignorada",
}


@pytest.mark.parametrize("group", LABELS)
def test_the_wordings_of_an_age_group(group):
    labels = LABELS[group].split("|")
    assert {label: str(age_band(label)) for label in labels} == dict.fromkeys(labels, group)


@pytest.mark.parametrize("label", ["Ward 5", "2010-2014", "0.5", "Median age", "5 km", "9-5"])
def test_other_labels_are_no_ages(label):
    assert age_band(label) is None


def test_ages_are_regrouped():
    table = pd.DataFrame({"year": 2020, "age": [0, 5, 15, 65], "population": [5, 10, 70, 15]})
    grouped = read_table(table, by="age", ages=[0, 15])
    assert grouped[["age", "population"]].to_numpy().tolist() == [[0, 15], [15, 85]]
    with pytest.raises(InputError, match="--by age"):
        read_table(table, ages=[0, 15])


WORDINGS = [
    ("{}-{}", "{}+", "Total", "Female", "Male", "Both sexes"),
    ("De {} a {} años", "{} y más", "Total", "Mujeres", "Hombres", "Ambos sexos"),
    ("{:02}_{:02}", "{}plus", "TL", "F", "M", "T"),
    ("{}～{}歳", "{}歳以上", "総数", "女", "男", "総数"),
]


@settings(max_examples=40, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    bounds=st.sets(st.integers(1, 18), min_size=2, max_size=5),
    wording=st.sampled_from(WORDINGS),
    across=st.permutations(["sex", "age", "year"]),
    depth=st.integers(0, 3),
    totals=st.tuples(st.booleans(), st.booleans()),
    seed=st.integers(0, 999),
)
def test_any_layout_gives_the_same_cohorts(load, bounds, wording, across, depth, totals, seed):
    closed, last, all_ages, *sexes = wording
    lows = [0, *(5 * bound for bound in sorted(bounds))]
    ages = [closed.format(low, high - 1) for low, high in pairwise(lows)]
    ages += [last.format(lows[-1]), all_ages]
    persons = np.random.default_rng(seed).integers(3000, 90_000, (2, 2, 2, len(lows)))
    cube = np.concatenate([persons, persons.sum(2, keepdims=True)], axis=2)
    cube = np.concatenate([cube, cube.sum(3, keepdims=True)], axis=3)
    cube = cube[:, :, : 2 + totals[0], : len(lows) + totals[1]]
    levels = [["Ashby", "Brill"], [2010, 2020], sexes[: cube.shape[2]], ages[: cube.shape[3]]]
    index = pd.MultiIndex.from_product(levels, names=["district", "year", "sex", "age"])
    table = pd.Series(cube.ravel(), index, name="population").reset_index()
    if depth:
        rows = [name for name in index.names if name not in across[:depth]]
        table = table.pivot(index=rows, columns=across[:depth], values="population")
        table.columns = [" ".join(map(str, np.atleast_1d(parts))) for parts in table.columns]
        table = table.reset_index()
    text = table.to_csv(index=False)
    found = load(text, by="age,sex").frame
    assert found["population"].tolist() == persons.ravel().tolist()
    assert found["age"].tolist() == lows * 8
    assert load(text).frame["population"].tolist() == persons.sum((2, 3)).ravel().tolist()
