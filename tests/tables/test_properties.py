import csv
import datetime as dt
import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from tables.layouts import CASES

from popbench import InputError
from popbench._tables.safe_csv import read_csv_back, write_csv

PLACES = ["Ash", "NA", "São Tomé", "Saint Mary's", "Korea, South", "Isle of Man", "01001"]
PANELS = st.lists(st.integers(1900, 2020), min_size=2, max_size=5, unique=True).flatmap(
    lambda years: st.dictionaries(
        st.sampled_from(PLACES),
        st.fixed_dictionaries(dict.fromkeys(years, st.integers(0, 2 * 10**9))),
        min_size=1,
    )
)
NUMBER_STYLES = st.sampled_from(
    [
        str,
        "{:,}".format,
        "{:.1f}".format,
        "{} p".format,
        "{:.10e}".format,
        lambda number: f"{number:,}".replace(",", "\xa0"),
        lambda number: f"{number:,}".replace(",", "."),
        lambda number: f"{number:,.2f}".translate(str.maketrans(",.", ".,")),
    ]
)
YEAR_STYLES = st.sampled_from(["{}", "{0} [YR{0}]", "Population {}", "POPESTIMATE{}", "{}*"])
DATE_STYLES = st.sampled_from(
    ["%Y-%m-%d", "%d.%m.%Y", "%B %d, %Y", "%d %b %Y", "%Y%m%d", "%Y/%m/%d"]
)


def saved(rows, separator=","):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(rows)
    return stream.getvalue()


@settings(max_examples=150)
@given(PANELS, NUMBER_STYLES, YEAR_STYLES, st.sampled_from(",;\t"), st.data())
def test_a_table_saved_in_any_way_is_read_rightly_or_called_ambiguous(
    values, panel, number, year, separator, data
):
    truth = {(place, y): count for place, counts in panel.items() for y, count in counts.items()}
    if data.draw(st.booleans(), label="wide"):
        years = list(next(iter(panel.values())))
        header = ["Region", *map(year.format, years)]
        rows = [[place, *(number(counts[y]) for y in years)] for place, counts in panel.items()]
    else:
        header = ["Region", "Year", "Population"]
        rows = [[place, y, number(count)] for (place, y), count in truth.items()]
    above = data.draw(st.sampled_from([[], [["Table 1"], []], [["Census of 2020, final"]]]))
    below = data.draw(st.sampled_from([[], [[], ["Source: the office, 2021"]]]))
    text = saved([*above, header, *data.draw(st.permutations(rows)), *below], separator)
    encoding = data.draw(st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]))
    try:  # A few letters are too little to detect a code page by.
        read = values(text.encode(encoding), encoding=encoding if encoding == "cp1252" else None)
    except InputError as error:
        assert "ambiguous" in str(error)
        assert max(truth.values()) < 10**6
    else:
        assert read == truth


@given(
    st.lists(st.dates(dt.date(1800, 1, 1), dt.date(2099, 1, 1)), min_size=1, unique=True),
    DATE_STYLES,
)
def test_dates_in_any_spelling(values, days, style):
    text = saved([["Date", "Population"], *([day.strftime(style), 500] for day in days)])
    assert values(text) == {("population", day.isoformat()): 500 for day in days}


@settings(max_examples=200)
@given(st.sampled_from(CASES), st.data())
def test_a_damaged_file_gives_a_sound_table_or_an_input_error(load, case, data):
    start = data.draw(st.integers(0, len(case.text)))
    stop = start + data.draw(st.integers(0, 30))
    junk = data.draw(st.text(',;"\n\t.-019aé', max_size=4))
    try:
        frame = load(case.text[:start] + junk + case.text[stop:], **case.options).frame
    except InputError:
        return
    assert (frame["population"] >= 0).all()
    assert not frame.filter(["series", "year", "date", "origin", "sex", "age"]).duplicated().any()


TEXTS = st.text(
    st.sampled_from("=+-@'\",;\t\r\n aé1") | st.integers(1, 0xD7FF).map(chr), max_size=6
)


@settings(max_examples=100)
@given(
    st.lists(
        st.tuples(TEXTS, st.floats() | st.decimals(-999, 999, places=3).map(float)), min_size=1
    )
)
def test_written_text_is_no_formula_and_everything_reads_back_exactly(tmp_path, rows):
    frame = pd.DataFrame(rows, columns=["series", "value"])
    path = tmp_path / "out.csv"
    write_csv(frame.astype({"series": "category"}), path)
    with path.open(encoding="utf-8", newline="") as stream:
        assert not any(row[0].startswith(tuple("=+-@\t\r")) for row in csv.reader(stream))
    back = read_csv_back(path, ["series"])
    assert back["series"].tolist() == frame["series"].tolist()
    np.testing.assert_array_equal(back["value"].astype(float), frame["value"])


@given(
    st.lists(st.decimals(1, 999, places=3).map(float) | st.floats(0, 1e10), min_size=1, max_size=9)
)
def test_popbench_reads_its_own_numbers_exactly(load, counts):
    printed = io.BytesIO()
    years = range(1990, 1990 + len(counts))
    frame = pd.DataFrame({"series": "A", "name": "A", "year": years, "population": counts})
    write_csv(frame, printed)
    assert load(printed.getvalue()).frame["population"].tolist() == counts
