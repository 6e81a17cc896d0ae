"""Past a limit, a file is refused before it is laid out in memory."""

import gzip
import io
import tracemalloc
import zipfile

import openpyxl
import pandas as pd
import pytest
from tables.containers import workbook, zipped

from popbench import InputError
from popbench._tables.cells import limits

TEXT = b"year,population\n1990,100\n"
MEGABYTE = 2**20


def refused_in_little_memory(load, content, cause):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            load(content)
        assert tracemalloc.get_traced_memory()[1] < 30 * MEGABYTE
    finally:
        tracemalloc.stop()


def test_a_file_over_the_limit_is_not_read(load, tmp_path):
    with (tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(limits.MOST_BYTES + 1)
    refused_in_little_memory(load, tmp_path / "large.csv", "500 MB")


def test_gzip_is_measured_before_it_is_kept(load):
    refused_in_little_memory(load, gzip.compress(b"0" * MEGABYTE) * 501, "unpacked.*500 MB")


def test_archives_within_archives_share_one_limit(load, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 3 * MEGABYTE)
    inner = zipped({"a.csv": b"0" * MEGABYTE})
    with pytest.raises(InputError, match="unpacked"):
        load(zipped({f"{number}.zip": inner for number in range(4)}))


def test_deep_nesting_and_crowded_zips(load):
    nested = TEXT
    for _ in range(5):
        nested = gzip.compress(nested)
    with pytest.raises(InputError, match="nested"):
        load(nested)
    with pytest.raises(InputError, match="2,000 files"):
        load(zipped({f"{number}.csv": TEXT for number in range(2001)}))


def test_too_many_rows_or_columns(load):
    with pytest.raises(InputError, match="rows, over the limit of 25,000,000"):
        load(TEXT + b"\n" * limits.MOST_ROWS)
    with pytest.raises(InputError, match="columns, over the limit of 20,000"):
        load(TEXT + b"2000,200" + b"," * limits.MOST_COLUMNS)


def test_a_stray_cell_at_the_far_corner_of_a_sheet(load):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "year", "x"
    book.save(stream)
    refused_in_little_memory(load, stream.getvalue(), "stray cells")


def test_an_ods_row_repeated_a_million_times(load):
    with zipfile.ZipFile(io.BytesIO(workbook("odf", Data=[[1990] * 30]))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["content.xml"] = members["content.xml"].replace(
        b"<table:table-row", b'<table:table-row table:number-rows-repeated="1000000"'
    )
    refused_in_little_memory(load, zipped(members), "over the limit")


def test_parquet_is_measured_from_its_footer(load, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 10)
    with pytest.raises(InputError, match="11 rows"):
        load(pd.DataFrame({"year": range(1990, 2001), "population": 5}).to_parquet())


def test_one_long_text_repeated_in_parquet(load):
    names = pd.Categorical.from_codes([0] * 1000, ["x" * MEGABYTE])
    frame = pd.DataFrame({"name": names, "year": 1990, "population": 5})
    refused_in_little_memory(load, frame.to_parquet(), "unpacked.*500 MB")


def test_one_long_text_shared_by_the_cells_of_a_sheet(load):
    with zipfile.ZipFile(io.BytesIO(workbook("openpyxl", Data=[[1990]]))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["xl/sharedStrings.xml"] = b"<sst><si><t>" + b"x" * MEGABYTE + b"</t></si></sst>"
    rows = b'<row><c t="s"><v>0</v></c></row>' * 600
    members["xl/worksheets/sheet1.xml"] = b"<worksheet><sheetData>%s</sheetData></worksheet>" % rows
    refused_in_little_memory(load, zipped(members), "unpacked text.*500 MB")


def test_one_long_text_repeated_down_an_ods_sheet(load):
    with zipfile.ZipFile(io.BytesIO(workbook("odf", Data=[["x" * 30_000]]))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["content.xml"] = members["content.xml"].replace(
        b"<table:table-row", b'<table:table-row table:number-rows-repeated="20000"'
    )
    refused_in_little_memory(load, zipped(members), "unpacked text.*500 MB")


def test_one_endless_row_far_down_is_refused_before_it_is_split(load):
    rows = b"".join(b"%s,1990,100\n" % (b"town %d" % n) for n in range(400))
    text = b"town,year,population\n" + rows + b"12," * 3_000_000
    refused_in_little_memory(load, text, "columns, over the limit of 20,000")


def test_a_small_cube_that_declares_a_huge_one(load):
    labels = ",".join(f'"{number}"' for number in range(1000))
    values = "".join(f'VALUES("{name}")={labels};' for name in "abcd")
    text = f'STUB="a","b","c";HEADING="d";{values}DATA=1;'
    refused_in_little_memory(load, text, "over the limit")
