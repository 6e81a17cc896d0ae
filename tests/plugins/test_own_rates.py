"""`cohort_component` from files, as `popbench project` runs it."""

import numpy as np
import pytest
from by_age import FIVES, frame_of

import popbench
from popbench import InputError

MOTHERS = "age,rate\n20-24,0.1\n25-29,0.1\n"


def survival(ages):
    return "age,survival\nbirth,1\n" + "".join(f"{age},1\n" for age in ages)


def totals(folder, years=(2015, 2020), names=("Alder",), **tables):
    """Project 1,000 people in each of 36 groups to 2025. By default nobody dies."""
    people = frame_of(years, np.full((len(names), len(years), 2, 18), 1000))
    people["name"] = people["series"].map({f"A{n}": name for n, name in enumerate(names)})
    options = {}
    for option, text in ({"fertility": MOTHERS, "survival": survival(FIVES)} | tables).items():
        (folder / f"{option}.csv").write_text(text, encoding="utf-8")
        options[option] = str(folder / f"{option}.csv")
    rows = popbench.project(
        people, to=2025, by=["age", "sex"], model="cohort_component", option=options, peers="none"
    )
    last = rows[rows["year"] == 2025]
    return last.groupby("series", observed=True)["population"].sum().tolist()


def test_one_census_is_enough(tmp_path):
    assert totals(tmp_path, years=[2020]) == [37_000]


def test_rates_may_name_the_places_that_the_table_has_codes_for(tmp_path):
    by_name = "name,age,rate\nBirch,20-24,0.1\nAlder,20-24,0.2\n"
    assert totals(tmp_path, names=["Alder", "Birch"], fertility=by_name) == [37_000, 36_500]


@pytest.mark.parametrize("ages", [FIVES[:13], [f"{age}-{age + 4}" for age in FIVES[:13]]])
def test_survival_that_stops_early_is_refused(ages, tmp_path):
    with pytest.raises(InputError, match=r"stops at age 64.*open group such as 85\+"):
        totals(tmp_path, survival=survival(ages))
