import openpyxl
import pandas as pd
import pytest
from report.handmade import towns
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


def test_recast_figures_have_a_column_of_their_own(tmp_path):
    made = towns({"A": ("Aburi", 100)}, {"close": 1}, kind="projection")
    made.observations["recast"] = made.observations["year"] == 1990
    rows = list(openpyxl.load_workbook(*made.export("xlsx", tmp_path))["Summary"].values)
    heads, first, second = rows[-15:-12]
    assert (heads[1], heads[5]) == ("Observed", "Recast, not counted")
    assert (first[1], first[5], second[1], second[5]) == (None, 90, 91, None)


def texts(sheet):
    return [row[0] for row in sheet.values if isinstance(row[0], str)]


def test_the_workbook_holds_every_task(tmp_path):
    long, twin = (
        "to 2050: [A&B's] plan with a long name",
        "TO 2050: [A&B's] plan with a long name 2",
    )
    tasks = [
        {"name": "short", "kind": "projection", "to": 2030},
        {"name": long, "kind": "projection", "to": 2050, "history": 10},
        {"name": twin, "kind": "projection", "to": 2040, "history": 20},
        {"name": "between", "kind": "intercensal", "censuses": "all"},
        {"name": "test", "kind": "forecast", "origins": [2010], "horizon": 10},
        {"name": "in sample", "kind": "fit", "models": ["linear_regression"]},
        {"name": "too early", "kind": "forecast", "origins": [1990], "horizon": 10},
    ]
    experiment = {"data": AREAS, "peers": "none", "models": ["linear"], "tasks": tasks}
    book = openpyxl.load_workbook(popbench.run(experiment).write(tmp_path / "a.xlsx"))
    summary = texts(book["Summary"])
    for task, last in (("short", 90), (long, 140), (twin, 110), ("between", 80)):
        (line,) = (text for text in summary if text.startswith(f"{task}: "))
        rows = book[line.split('"')[-2]].values
        assert [row[-1] for row in rows if row[1] == "Brill"] == [pytest.approx(last)]
    tests = {"test", "in sample", "too early"}
    assert set(texts(book["Back-test"])[1:]) == tests
    assert all(task in " ".join(summary) for task in tests)


@pytest.mark.parametrize("places", [1, 9])
def test_warnings_stand_beside_the_answer_and_other_notes_go_last(tmp_path, places):
    class Doubtful(popbench.Model):
        name = "doubtful"

        def predict(self, history, years):
            note = popbench.Note("method", "info", "the last count is held")
            if history.series != "Sound":
                note = popbench.Note("doubt", "warning", f"={history.series} has a barracks")
            return popbench.Prediction(history.population[-1], note=note)

    data = tidy([2000, 2010, 2020], Sound=[7, 8, 9], **{f"P{n}": [4, 5, 6] for n in range(places)})
    popbench.project(data, 2023, model=Doubtful, peers="none", out=tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    first, last = texts(book.worksheets[0]), " ".join(texts(book.worksheets[-1]))
    assert first[2] == "Warning: doubtful, in P0: =P0 has a barracks."
    assert "barracks" not in last
    assert "the last count is held" in last
    assert "the last count is held" not in " ".join(first)
    assert ("Warnings" in book) == (places > 1)
    if places > 1:
        assert list(book["Warnings"].values)[1:] == [
            (f"P{n}", "doubtful", f"=P{n} has a barracks") for n in range(places)
        ]
        assert book["Warnings"]["C2"].data_type == "s"
