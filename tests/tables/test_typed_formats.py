"""Formats whose cells have types: Parquet, workbooks' cell formats, PC-Axis and JSON-stat."""

import datetime as dt
import gzip
import io
import json
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlwt
from tables.containers import zipped
from tables.layouts import CASES, described

from popbench import InputError

CUBES = [
    case for case in CASES if case.series and case.name.startswith(("offices: PC", "offices: JS"))
]
RESAVINGS = {
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "one line": lambda text: text.replace("\n", " ").encode() if "KEYS" not in text else text,
    "gzip": lambda text: gzip.compress(text.encode()),
    "zip": lambda text: zipped({"download/table": text}),
    "indented": lambda text: (
        json.dumps(json.loads(text), indent=2, sort_keys=True) if text[0] == "{" else f"\n  {text}"
    ),
}


@pytest.mark.parametrize("resave", RESAVINGS.values(), ids=RESAVINGS)
def test_cubes_saved_again(load, resave):
    assert len(CUBES) > 5
    for case in CUBES:
        assert described(load(resave(case.text)).frame) == case.series, case.name


@pytest.mark.parametrize("encoding", ["cp1257", "utf-8"])
def test_the_code_page_that_pc_axis_declares_unless_it_was_saved_as_unicode(values, encoding):
    text = 'CODEPAGE="windows-1257";STUB="area";HEADING="year";VALUES("area")="Cēsis";'
    text += 'VALUES("year")="2020";DATA=14900;'
    assert values(text.encode(encoding)) == {("Cēsis", 2020): 14900}


def test_a_cube_by_age_and_sex(load):
    text = """STUB="sex","age";HEADING="year";VALUES("sex")="Men","Women";VALUES("year")="2020";
    VALUES("age")="0-14","15-64","65+";DATA=11 52 13 10 54 17;"""
    cohorts = load(text, by=["age", "sex"]).frame.set_index(["sex", "age"])["population"]
    assert cohorts["female"].to_dict() == {0: 10, 15: 54, 65: 17}
    assert load(text).frame["population"].tolist() == [157]


def test_several_json_stat_datasets_are_chosen_among_as_sheets(values):
    def dataset(count):
        dimension = {"id": ["time"], "size": [1], "time": {"category": {"index": ["2020"]}}}
        return {"dimension": dimension, "value": [count]}

    text = json.dumps({"north": dataset(5300), "south": dataset(900)})
    assert values(text, sheet="south") == {("population", 2020): 900}
    with pytest.raises(InputError, match="'north', 'south'"):
        values(text)


def json_stat(areas, years, figures, **category):
    dimension = {
        "geo": {"category": {"index": list(areas), "label": areas, **category}},
        "time": {"category": {"index": years}},
    }
    about = {"id": ["geo", "time"], "size": [len(areas), len(years)], "class": "dataset"}
    return json.dumps(about | {"dimension": dimension, "value": figures})


def test_json_stat_positions_written_as_text(values):
    years = {str(2005 + position): str(position) for position in range(12)}
    read = values(json_stat({"A": "Alder"}, years, list(range(1000, 1120, 10))))
    assert (read["A", 2007], read["A", 2016]) == (1020, 1110)


WOLD = """UNITS="persons";STUB="region";HEADING="year";VALUES("region")="Wold","Alder","Birch";
CODES("region")="W","A","B";VALUES("year")="2018","2019";{};DATA=2900 2950 1200 1250 800 790;"""


@pytest.mark.parametrize(
    "text",
    [
        json_stat(
            {"W": "Wold", "A": "Alder", "B": "Birch"},
            ["2018", "2019"],
            [2900, 2950, 1200, 1250, 800, 790],
            child={"W": ["A", "B", "C"], "B": ["B1"]},
        ),
        WOLD.format('HIERARCHIES("region")="W","W":"A",\n"W":"B"'),
        WOLD.format('HIERARCHIES("region")="Wold","Wold":"Alder","Wold":"Birch"'),
    ],
    ids=["JSON-stat", "PC-Axis by code", "PC-Axis by name"],
)
def test_a_declared_hierarchy_makes_a_total_that_its_parts_do_not_reach(load, text):
    table = load(text)
    places = table.frame.drop_duplicates("series")[["name", "parent", "aggregate"]]
    assert places.to_numpy().tolist() == [
        ["Alder", "W", False],
        ["Birch", "W", False],
        ["Wold", "", True],
    ]
    (note,) = (note for note in table.notes if note.code == "areas_miss_total")
    assert "2,950 and its parts add up to 2,040" in note.text


def test_the_top_of_another_hierarchy_is_everyone(values):
    text = """STUB="region","stay";HEADING="year";VALUES("region")="Alder","Birch";
    VALUES("stay")="Residents","Natives","Newcomers";VALUES("year")="2020";
    HIERARCHIES("stay")="Residents","Residents":"Natives","Residents":"Newcomers";
    DATA=5300 4100 1150 900 700 150;"""
    assert values(text) == {("Alder", 2020): 5300, ("Birch", 2020): 900}


@pytest.mark.parametrize(
    "statement",
    ['LAST.UPDATED="20200101"', 'NOTE="First remark.";\n"Second; remark."', 'NOTE="Remark.";'],
)
def test_what_pc_axis_writers_get_wrong_outside_the_data(values, statement):
    assert values(WOLD.format(statement))["A", 2018] == 1200
    assert values(f"{statement};\n{WOLD.format('DECIMALS=0')}")["A", 2018] == 1200


@pytest.mark.parametrize(
    "statement",
    [
        'NOTE="The population refers to 31 December of each year."',
        'NOTEX("year")="Figures at "\n"31 December."',
        'REFPERIOD="31 December";NOTE="Boundaries are those of 1 January."',
    ],
)
def test_the_day_that_pc_axis_states(values, statement):
    assert values(WOLD.format(statement))["A", "2019-12-31"] == 1250


def parquet(**columns):
    stream = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("first", "frequency", "times"),
    [
        ("2016Q1", "Q", ["2016-01-01", "2016-04-01"]),
        ("2019Q1", "Q-MAR", ["2018-04-01", "2018-07-01"]),
        ("2016-12", "M", ["2016-12-01", "2017-01-01"]),
        ("2016", "Y", [2016, 2017]),
    ],
)
def test_periods_begin_on_their_own_first_day(values, first, frequency, times):
    index = pd.period_range(first, periods=2, freq=frequency, name="period")
    frame = pd.DataFrame({"population": [5300, 5320]}, index)
    expected = {("population", times[0]): 5300, ("population", times[1]): 5320}
    assert values(frame.to_parquet()) == values(frame) == expected


def test_records_are_opened_and_lists_and_shapes_left_out(load):
    table = load(
        parquet(
            place=[{"name": "Ashby"}] * 2,
            year=[2019, 2020],
            population=[Decimal("5300.000"), Decimal("5350.000")],
            tags=[["a"], ["b", "c"]],
            geometry=[b"\x01\xff\xfe"] * 2,
        )
    )
    assert described(table.frame) == ["Ashby: 2019=5300 2020=5350"]
    assert "'tags', 'geometry' left out" in table.notes[0].text


def test_a_partitioned_folder(values, tmp_path):
    frame = pd.DataFrame({"series": ["01001", "A/B"], "year": 2020, "population": [5300, 900]})
    frame.to_parquet(tmp_path / "parts", partition_cols=["series", "year"])
    assert values(tmp_path / "parts") == {("01001", 2020): 5300, ("A/B", 2020): 900}


@pytest.mark.parametrize(
    ("names", "with_year"),
    [("year={}/0.parquet", True), ("year={}/0.parquet", False), ("part-{}.parquet", True)],
)
def test_parts_that_hold_their_key_or_differ_in_type(values, tmp_path, names, with_year):
    for year, counts in ((2018, [1200, 800]), (2019, [1205.0, None])):
        path = tmp_path / "parts" / names.format(year)
        path.parent.mkdir(parents=True, exist_ok=True)
        dated = {"year": [year] * 2} if with_year else {}
        path.write_bytes(parquet(region=["Alder", "Birch"], population=counts, **dated))
    expected = {("Alder", 2018): 1200, ("Alder", 2019): 1205, ("Birch", 2018): 800}
    assert values(tmp_path / "parts") == expected


def xlsx(rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row, cells in enumerate(rows, 1):
        for column, cell in enumerate(cells, 1):
            value, code = cell if isinstance(cell, tuple) else (cell, "General")
            book.active.cell(row, column, value).number_format = code
    book.save(stream)
    return stream.getvalue()


def xls(rows):
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Sheet")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            value, code = cell if isinstance(cell, tuple) else (cell, "General")
            sheet.write(row, column, value, xlwt.easyxf(num_format_str=code))
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize("write", [xlsx, xls])
@pytest.mark.parametrize(
    ("title", "stored", "code"),
    [
        ("Population (thousands)", 54_612, "#,##0.0,"),
        ("Population", 54_612, '#,##0,"k";-#,##0,"k"'),
        ("Population (millions)", 54_612, "0.00,,"),
        ("Population (millions)", 54.612, "0.00,"),
        ("Population (thousands)", 54.612, "#,##0.0"),
        ("Population", 54_612, '#,##0 ",000"'),
    ],
)
def test_a_cell_format_that_scales_or_pads(values, write, title, stored, code):
    rows = [[title], ["Code", "Area", 2020], [(1001, "00000"), "Ashby", (stored, code)]]
    assert values(write(rows)) == {("01001", 2020): 54_612}


def test_a_scaling_format_in_an_ods_file(values):
    cells = [
        '<table:table-cell office:value-type="string"><text:p>Year</text:p>',
        '<table:table-cell office:value-type="string"><text:p>Population (thousands)</text:p>',
        "</table:table-row><table:table-row>"
        '<table:table-cell office:value-type="float" office:value="2020"><text:p>2020</text:p>',
        '<table:table-cell office:value-type="float" office:value="54612"><text:p>54,6</text:p>',
    ]
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text"))
    content = (
        f'<office:document-content {spaces}><table:table table:name="Sheet"><table:table-row>'
        + "".join(f"{cell}</table:table-cell>" for cell in cells)
        + "</table:table-row></table:table></office:document-content>"
    )
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "styles.xml": '<number display-factor="1000"/>',
        "content.xml": content,
    }
    assert values(zipped(members)) == {("population", 2020): 54_612}


@pytest.mark.parametrize("write", [xlsx, xls])
def test_dates_before_1900(values, write):
    days = [dt.date(1851, 3, 30), dt.date(1901, 3, 31)]
    cells = [((day - dt.date(1899, 12, 30)).days, "dd/mm/yyyy") for day in days]
    expected = {("Ashby", "1851-03-30"): 900, ("Ashby", "1901-03-31"): 1400}
    assert values(write([["Area", *cells], ["Ashby", 900, 1400]])) == expected
