"""One table in every format and encoding, and files that hold no table."""

import bz2
import codecs
import datetime as dt
import gzip
import hashlib
import io
import lzma
import re
import sys

import pandas as pd
import pytest
from tables.containers import workbook, zipped

import popbench
from popbench import InputError

ROWS = [["Place", "Year", "Population"], ["São Tomé", 1990, 1200], ["São Tomé", 2000, 1500]]
TEXT = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
TABLE = {("São Tomé", 1990): 1200, ("São Tomé", 2000): 1500}


def old_workbook():
    import xlwt

    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate(ROWS):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(stream)
    return stream.getvalue()


FORMATS = {
    "xlsx": lambda: workbook(Data=ROWS),
    "ods": lambda: workbook("odf", Data=ROWS),
    "xls": old_workbook,
    "parquet": lambda: pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_parquet(),
    "gzip": lambda: gzip.compress(TEXT.encode()),
    "bzip2": lambda: bz2.compress(TEXT.encode(), 1),
    "xz": lambda: lzma.compress(TEXT.encode()),
    "zip with other files": lambda: zipped(
        {
            "data.csv": TEXT,
            "Metadata.csv": "Year,Note\n1990,1\n",
            "guide.pdf": b"%PDF-1.4",
            "logo.png": b"\x89PNG\x01\x02",
            "__MACOSX/._data.csv": b"\0\5",
        }
    ),
    "zip around a workbook": lambda: zipped({"folder/data.xlsx": workbook(Data=ROWS)}),
    "gzip around a workbook": lambda: gzip.compress(workbook(Data=ROWS)),
}


@pytest.mark.parametrize("kind", FORMATS)
def test_a_format_is_known_by_its_content(values, kind):
    assert values(FORMATS[kind]()) == TABLE


@pytest.mark.parametrize("kind", FORMATS)
def test_a_file_cut_short_is_refused(values, kind):
    data = FORMATS[kind]()
    with pytest.raises(InputError, match="again"):
        values(data[: len(data) // 3])


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"]
)
def test_encodings(values, encoding):
    assert values(TEXT.encode(encoding)) == TABLE


@pytest.mark.parametrize(
    ("encoding", "header", "place"),
    [
        ("cp1250", "Województwo;Rok;Ludność", "Łódzkie"),
        ("cp1251", "Регион;Год;Население", "Москва"),
        ("cp932", "地域;年;人口", "北海道"),
        ("cp949", "지역;연도;인구", "서울특별시"),
        ("gb18030", "地区;年;人口", "北京市"),
    ],
)
def test_a_code_page_is_found_from_the_header_and_named(load, encoding, header, place):
    table = load(f"{header}\n{place};1990;1200\n".encode(encoding))
    assert table.frame["name"].tolist() == [place]
    named = re.search(r"text taken as (\S+)", table.notes[0].text)[1]
    assert place.encode(encoding).decode(named) == place


@pytest.mark.parametrize(
    ("encoding", "header", "places"),
    [
        ("cp1254", "name,year,population", ["İğdeli", "Şanlıköy"]),
        ("cp1250", "obec,rok,počet obyvatel", ["Žďár nad Řekou", "Černý Důl"]),
        ("cp1257", "name,year,population", ["Šiaulių apskritis", "Panevėžio apskritis"]),
        ("cp1253", "name,year,population", ["Αθήνα", "Θεσσαλονίκη"]),
    ],
)
def test_a_code_page_is_found_from_the_names(values, encoding, header, places):
    rows = [f"{place},{year},{year - 900}" for place in places for year in (2011, 2021)]
    assert {name for name, _ in values("\n".join([header, *rows]).encode(encoding))} == set(places)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_first_accent_far_down_a_file(values, encoding):
    rows = [f"County {number},2020,{7 * number}\n" for number in range(20_000)]
    text = "".join(["name,year,population\n", *rows, "Doña Ana County,2020,219561\n"])
    assert values(text.encode(encoding))["Doña Ana County", 2020] == 219_561


def test_an_unclear_code_page_is_settled_by_the_option(values):
    data = "Place,Year,Population\nΑθήνα,1990,1200\n".encode("iso8859_7")
    assert values(data, encoding="iso8859_7") == {("Αθήνα", 1990): 1200}
    with pytest.raises(InputError, match="not in the encoding utf-8"):
        values(data, encoding="utf-8")


@pytest.mark.parametrize("separator", [";", "\t", "|", ", "])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_separators_and_line_endings(values, separator, ending):
    assert values(TEXT.replace(",", separator).replace("\n", ending)) == TABLE


def test_excels_separator_line(values):
    assert values(codecs.BOM_UTF8 + b"sep=^\n" + TEXT.replace(",", "^").encode()) == TABLE


def test_a_large_file_with_titles_and_notes_keeps_its_row_numbers(values):
    rows = [f"Place {number // 10},{1990 + number % 10},{7 * number}" for number in range(9000)]
    above, below = ["A title", "", "Place,Year,Population"], ["", '"Source: a survey, revised"']
    read = values("\n".join([*above, *rows, *below]))
    assert len(read) == 9000
    assert read["Place 899", 1999] == 7 * 8999
    rows[5000] = "Place 500,1990,-1"
    with pytest.raises(InputError, match="row 5004"):
        values("\n".join([*above, *rows, *below]))


def test_typed_cells_are_never_ambiguous(values):
    rows = [["Date", "Population (thousands)"], [dt.datetime(1990, 7, 1), 1.234]]
    assert values(workbook(Data=rows)) == {("population", "1990-07-01"): 1234}


def test_a_sheets_name_may_state_the_unit(values):
    book = workbook(**{"Population (thousands)": [["Year", "Population"], [1990, 12]]})
    assert values(book) == {("population", 1990): 12_000}


def test_the_only_sheet_with_a_table_is_found(load):
    table = load(workbook(Cover=[["Annual report"]], Figures=ROWS, Notes=[["Revised", 2020]]))
    assert len(table.frame) == 2
    assert "'Figures' of 3" in table.notes[0].text


def test_several_tables_need_a_choice(values):
    book = workbook(North=ROWS, South=[["Year", "Population"], [1990, 7]])
    with pytest.raises(InputError, match=r"'North', 'South'.*--sheet"):
        values(book)
    assert values(book, sheet="south") == values(book, sheet=2) == {("population", 1990): 7}
    with pytest.raises(InputError, match="Did you mean 'South'"):
        values(book, sheet="Suoth")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b'[{"year": 1990}]', "JSON"),
        (b"\x89PNG\r\n\x1a\n\x00\x01\x02", "not a table"),
        (zipped({}), "empty"),
    ],
    ids=["empty", "html", "json", "image", "empty zip"],
)
def test_what_is_no_table_is_named(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)


def test_a_missing_file_suggests_its_neighbour(load, tmp_path):
    (tmp_path / "towns.csv").write_text(TEXT, encoding="utf-8")
    with pytest.raises(InputError, match=r"Did you mean 'towns\.csv'"):
        load(tmp_path / "town.csv")
    with pytest.raises(InputError, match="folder"):
        load(tmp_path)


def test_provenance_has_the_checksum_and_the_credit(load, tmp_path):
    (tmp_path / "table.credit.txt").write_text("Town hall\n", encoding="utf-8")
    assert load(TEXT).provenance == {
        "source": "table",
        "sha256": hashlib.sha256(TEXT.encode()).hexdigest(),
        "credit": "Town hall",
    }


def test_standard_input_can_be_read_again(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode()), "utf-8"))
    for _ in range(2):
        assert popbench.read_table("-")["population"].tolist() == [1200, 1500]
