import io

import pytest

from popbench import InputError
from popbench._tables.load import load_variants
from popbench._tables.safe_csv import write_csv
from popbench._tables.source import Source


def test_an_origin_may_be_a_date(load):
    text = "series,year,origin,population\nA,2020,2010-10-01,5\nA,2020,2010-01-01,6\nA,2020,2009,7"
    frame = load(text).frame
    assert list(frame["origin"]) == [2009, 2010, 2010]
    assert list(frame.iloc[:, -1]) == list(frame["origin_date"]) == ["", "2010-01-01", "2010-10-01"]
    assert list(frame["population"]) == [7, 6, 5]
    printed = io.BytesIO()
    write_csv(frame, printed)
    assert load(printed.getvalue()).frame.equals(frame)


def test_origins_that_are_years_add_no_column(load):
    assert "origin_date" not in load("series,year,origin,population\nA,2020,2009,7").frame


@pytest.mark.parametrize("limits", ["12,9,8,13", "9,12,10,13", "9,14,8,13", ",,13,8"])
def test_crossed_limits_are_refused_with_the_row(load, limits):
    text = f"year,population,lo_80,hi_80,lo_95,hi_95\n2020,10,9,12,8,13\n2021,10,{limits}"
    with pytest.raises(InputError, match=r"row 3: .* is above"):
        load(text)


@pytest.mark.parametrize(
    "text",
    [
        "year,Low,Medium,High\n2030,90,100,110\n2040,80,105,130",
        "year,Low,Medium,High,births\n2030,90,100,110,3\n2040,80,105,130,4",
        "Variant,2030,2040\nLow,90,80\nMedium,100,105\nHigh,110,130",
        "Country,Case,2030,2040\nAsh,Low,90,80\nAsh,Medium,100,105\nAsh,High,110,130",
        "name,Low 2030,Medium 2030,High 2030,Low 2040,Medium 2040,High 2040\n"
        "Ash,90,100,110,80,105,130",
        "series,scenario,year,population\nA,Low,2030,90\nA,Medium,2030,100\nA,High,2030,110\n"
        "A,Low,2040,80\nA,Medium,2040,105\nA,High,2040,130",
    ],
)
def test_every_variant_is_read_in_the_tables_order(tmp_path, text):
    (tmp_path / "control.csv").write_text(text)
    tables = load_variants(Source(source="control.csv"), base=tmp_path, readers=[])
    found = [(name.lower(), list(table.frame["population"])) for name, table in tables.items()]
    assert found == [("low", [90, 80]), ("medium", [100, 105]), ("high", [110, 130])]
    assert len({table.frame["series"][0] for table in tables.values()}) == 1


def test_parents_reach_levels_that_have_no_rows(load):
    text = "Continent,Country,City,2020\nEast,Ash,Bay,51\nEast,Ash,Cove,73\nWest,Elm,Dale,37"
    expected = {"Bay": "Ash", "Cove": "Ash", "Dale": "Elm", "Ash": "East", "Elm": "West"}
    assert load(text).parents == expected


def test_the_column_of_the_origins_dates_may_be_named(load):
    frame = load(
        "made,year,population\n2010-03-01,2020,1200", columns={"origin_date": "made"}
    ).frame
    assert frame.loc[0, ["origin", "origin_date"]].tolist() == [2010, "2010-03-01"]
