import openpyxl
import pandas as pd
import pytest
from tools import forecast, tidy

import popbench

AREAS = tidy(
    [1990, 2000, 2010, 2020],
    **{"01001": [80, 100, 200, 320], "01002": [50, 50, 60, 80], "02001": [9, 9, 9, 9]},
)
AREAS["name"] = AREAS["series"].map({"01001": "=1+1", "01002": "Brill", "02001": "{=A1}"})
AREAS["parent"] = AREAS["series"].str[:2]


def write(path, **options):
    options = {"model": "linear", "peers": "none", "title": "=HYPERLINK(1)"} | options
    popbench.project(AREAS, 2023, out=path, **options)
    return openpyxl.load_workbook(path)


def test_a_projection_goes_from_the_table_to_a_workbook(tmp_path):
    book = write(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Summary", "Projection", "Ranges", "Back-test", "Method and notes"]
    assert [path.name for path in tmp_path.iterdir()] == ["plan.xlsx"]
    assert list(book["Projection"].values) == [
        ("Code", "Area", "Within", 2021, 2022, 2023),
        ("Total", "Total", None, 418, 427, 436),
        ("01", "01", "Total", 409, 418, 427),
        ("01001", "=1+1", "01", 328, 336, 344),
        ("01002", "Brill", "01", 81, 82, 83),
        ("02", "02", "Total", 9, 9, 9),
        ("02001", "{=A1}", "02", 9, 9, 9),
    ]
    assert "people in mid-2023 (80% range" in book["Summary"]["A2"].value
    assert len(book["Summary"]._charts) == 1
    assert all(sheet.freeze_panes for sheet in book)
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]


def test_scenarios_have_their_sheet(tmp_path):
    control = pd.DataFrame({"year": [2023], "Low": [400], "Medium": [450], "High": [500]})
    rows = write(tmp_path / "a.xlsx", control=control, scenarios=True)["Scenarios"].values
    assert {row[3]: row[-1] for row in rows if row[0] == "Total"} == dict(control.iloc[0, 1:])


def test_a_workbook_is_replaced_only_if_nobody_has_saved_it_since(tmp_path):
    write(tmp_path / "a.xlsx")
    book = write(tmp_path / "a.xlsx", title="Second")
    assert book["Summary"]["A1"].value == "Second"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(popbench.InputError, match=r"a\.xlsx is not as popbench left it"):
        write(tmp_path / "a.xlsx")


def test_estimates_and_a_plain_leaderboard_make_workbooks_too(tmp_path):
    popbench.intercensal(AREAS, model="linear", out=tmp_path / "a.xlsx")
    estimates = pd.read_excel(tmp_path / "a.xlsx", "Estimates").set_index("Area")
    assert estimates.loc["Brill", 2015] == 70
    (path,) = forecast(AREAS, ["naive", "linear"], [2010], 10).export("xlsx", tmp_path)
    assert pd.read_excel(path, "Back-test")["Model"].tolist() == ["linear", "naive"]
