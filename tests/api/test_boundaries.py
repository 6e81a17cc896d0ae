"""`--boundaries` recasts the past onto the latest areas."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tools import forecast, tidy

import popbench

YEARS = [1990, 2000, 2010, 2020]
SPLIT = tidy(
    YEARS,
    Ash=[1000, 1200, 1400, 1200],
    Bay=[None, None, None, 400],
    Cove=[510, 520, 530, 540],
    Dale=[2030, 2160, 2210, 2390],
)


def lookup(*rows):
    return pd.DataFrame(rows, columns=["from", "to", "year", "weight"][: len(rows[0])])


def recast(data, changes, **options):
    rows = popbench.read_table(data, boundaries=changes, **options)
    return {code: own["population"].tolist() for code, own in rows.groupby("series")}, rows


@pytest.mark.parametrize("stays", [[], [("Ash", "Ash", 2015)]])
def test_a_split_takes_its_shares_from_the_first_count_after_it(stays):
    figures, rows = recast(SPLIT, lookup(("Ash", "Bay", 2015), *stays))
    assert (figures["Ash"], figures["Bay"]) == ([750, 900, 1050, 1200], [250, 300, 350, 400])
    assert rows.query("series == 'Bay'")["recast"].tolist() == ["share"] * 3 + [""]


def test_mergers_transfers_and_new_codes_are_chained():
    data = tidy(
        YEARS,
        A=[100, 110, None, None],
        B=[200, 210, 330, None],
        C=[None, None, None, 390],
        D=[1000, 1100, 1200, 1150],
    )
    changes = [
        ("A", "B", 2005, 1),
        ("B", "C", 2012, 1),
        ("D", "C", 2018, 0.1),
        ("D", "D", 2018, 0.9),
    ]
    figures, _ = recast(data, lookup(*changes))
    assert figures == {"C": [400, 430, 450, 390], "D": [900, 990, 1080, 1150]}


def test_a_sum_with_a_missing_part_is_missing():
    data = tidy(YEARS, A=[100, None, 120, None], B=[200, 210, 220, 350])
    assert recast(data, lookup(("A", "B", 2015)))[0] == {"B": [300, 340, 350]}


def test_ages_and_sexes_are_recast_too():
    data = pd.concat(
        SPLIT.assign(sex=sex, age=age, population=SPLIT["population"] * n)
        for n, (sex, age) in enumerate(
            [("female", 0), ("female", 50), ("male", 0), ("male", 50)], 1
        )
    )
    _, rows = recast(data, lookup(("Ash", "Bay", 2015)), by="age,sex", series="Bay")
    assert rows.query("year == 1990")["population"].tolist() == [250, 500, 750, 1000]


@st.composite
def chains(draw):
    """Areas that merge, split, exchange people and are renamed, with or without weights."""
    areas, rows, changes = ["A0", "A1", "A2"], [], []
    for year in YEARS:
        for step in range(draw(st.integers(0, 2)) if year > YEARS[0] else 0):
            old = draw(st.sampled_from(areas))
            choices = [*areas, f"N{year}{step}a", f"N{year}{step}b"]
            new = draw(st.lists(st.sampled_from(choices), min_size=1, max_size=3, unique=True))
            weights = np.array([draw(st.integers(1, 5)) for _ in new], dtype=float)
            weights = weights / weights.sum() * draw(st.sampled_from([1, np.nan]))
            changes += [(old, to, year - 4 + step, w) for to, w in zip(new, weights, strict=True)]
            areas = sorted({*areas, *new} - {old} | set(new))
        rows += [(area, year, draw(st.integers(200, 9000)), False) for area in areas]
    table = pd.DataFrame(rows, columns=["series", "year", "population", "aggregate"])
    return table, changes, areas


@given(chains().filter(lambda case: case[1]))
def test_any_chain_of_changes_keeps_every_dates_total(case):
    table, changes, latest = case
    _, rows = recast(table, lookup(*changes))
    totals = (frame.groupby("year")["population"].sum().to_dict() for frame in (rows, table))
    assert next(totals) == next(totals)
    assert sorted(set(rows["series"])) == latest
    assert len(rows) == len(latest) * len(YEARS)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["Ash,Ash,2015,0.6", "Ash,Bay,2015,0.3"], r"rows 2, 3: the weights of Ash add up to 0\.9"),
        (
            ["Ash,Ash,2015,", "Ash,Bey,2015,"],
            "row 3: the table has no area 'Bey'. Did you mean 'Bay'",
        ),
        (["Cove,Dale,2005,1", "Dale,Cove,2015,1"], "rows 2, 3: the changes run in a circle"),
        (
            ["Cove,Dale,2005,1"],
            "row 2: all of Cove is moved in 2005, but the table still counts it",
        ),
    ],
)
def test_a_faulty_look_up_is_refused_by_its_row(tmp_path, changes, message):
    (tmp_path / "changes.csv").write_text("\n".join(["from,to,year,weight", *changes]), "utf-8")
    with pytest.raises(popbench.InputError, match=message):
        recast(SPLIT, tmp_path / "changes.csv")


def test_a_back_test_neither_scores_a_share_nor_uses_one_from_after_its_origin():
    source = {"source": SPLIT, "boundaries": lookup(("Ash", "Bay", 2015))}
    rows = forecast(source, ["linear"], [2000, 2010], 10).forecasts
    assert set(rows["series"]) == {"Cove", "Dale"}


def test_an_area_with_a_shared_past_gets_a_wider_range(projected):
    source = {"source": SPLIT, "boundaries": lookup(("Ash", "Bay", 2015))}
    as_if_counted = popbench.read_table(source).drop(columns="recast")
    shared, counted = (
        projected(data, 2030)[0].forecasts.query("year == 2030").set_index("series")
        for data in (source, as_if_counted)
    )
    assert shared["forecast"].tolist() == pytest.approx(counted["forecast"].tolist(), rel=0.02)
    assert shared.loc["Bay", "hi_80"] > counted.loc["Bay", "hi_80"]


def test_the_suspected_look_up_is_printed_ready_to_save(capsys):
    popbench.read_table(SPLIT)
    printed = capsys.readouterr().err.partition("--boundaries:\n")[2]
    assert printed.split() == ["from,to,year", "Ash,Ash,2020", "Ash,Bay,2020"]
    assert recast(SPLIT, pd.read_csv(io.StringIO(printed)))[0]["Bay"] == [250, 300, 350, 400]


def test_ghana_has_all_sixteen_regions_and_the_nation(shared, projected):
    data = shared / "data"
    source = {"source": data / "ghana_as_counted.csv", "boundaries": data / "ghana_splits.csv"}
    last = [figure for (_, year), figure in projected(source)[1].items() if year == 2040]
    assert np.isfinite(last).sum() == 17


def test_japan_as_counted_is_forecast_as_well_as_the_harmonised_table(shared):
    data = shared / "data"
    source = {"source": data / "japan_as_counted.csv.gz", "boundaries": data / "japan_mergers.csv"}
    recast, harmonised = (
        forecast(table, ["auto"], [2005], 10).forecasts.query("year == 2015")
        for table in (source, data / "japan_municipalities.csv")
    )
    errors = [
        (rows["forecast"] / rows["actual"] - 1).abs().median() for rows in (recast, harmonised)
    ]
    assert len(recast) > 1730
    assert errors[0] == pytest.approx(errors[1], rel=0.05)
