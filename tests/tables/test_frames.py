"""DataFrames as sources, and the part of a table that an experiment sees."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest

from popbench import InputError, read_table
from popbench._tables.source import Source
from popbench._tables.table import observations

TIDY = pd.DataFrame({"series": "A", "year": [2000, 1990], "population": [200, 100]})
WIDE = TIDY.pivot(index="series", columns="year", values="population")
SHAPES = {
    "tidy": TIDY,
    "categorical": TIDY.astype({"series": "category", "year": "category"}),
    "nullable": TIDY.convert_dtypes(),
    "arrow": TIDY.convert_dtypes(dtype_backend="pyarrow"),
    "all text": TIDY.astype(str),
    "objects": TIDY.astype(object),
    "indexed": TIDY.set_index(["series", "year"]),
    "filtered": TIDY.set_axis([4017, 2990]),
    "yearly periods": TIDY.assign(year=pd.PeriodIndex(["2000", "1990"], freq="Y")),
    "statsforecast": TIDY.set_axis(["unique_id", "ds", "y"], axis="columns"),
    "wide": WIDE,
    "a column for each place": WIDE.T,
    "a title taken for the header": pd.read_csv(
        io.StringIO("Census,,\nPlace,1990,2000\nA,100,200")
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_frame_is_read_and_left_unchanged(values, shape):
    before = SHAPES[shape].copy()
    assert values(SHAPES[shape]) == {("A", 1990): 100, ("A", 2000): 200}
    assert SHAPES[shape].equals(before)


@pytest.mark.parametrize("zone", [None, "Pacific/Auckland"])
def test_statsforecasts_timestamps_and_numbered_series(values, zone):
    days = pd.to_datetime(["1990-12-31", "1991-12-31"] * 2).tz_localize(zone)
    frame = pd.DataFrame({"unique_id": [0, 0, 1, 1], "ds": days, "y": [1.234, 2.345, 3, np.nan]})
    assert values(frame, unit="persons") == {
        ("0", "1990-12-31"): 1.234,
        ("0", "1991-12-31"): 2.345,
        ("1", "1990-12-31"): 3,
    }


def test_the_tidy_form_keeps_its_optional_columns_in_order(load):
    extras = {"parent": "P", "aggregate": False, "origin": 1980, "births": 4.0, "lo_80": 90.0}
    frame = load(TIDY.assign(**dict(reversed(extras.items())))).frame
    assert frame.iloc[0].to_dict() == {
        **{"series": "A", "name": "A", "year": 1990, "date": "", "population": 100},
        **extras,
    }
    assert list(frame.columns[5:]) == list(extras)


def test_a_unit_scales_persons_and_not_rates(load):
    frame = load(TIDY.assign(births=3, birth_rate=30), unit="thousands").frame
    assert frame.loc[0, ["population", "births", "birth_rate"]].tolist() == [100_000, 3000, 30]


def test_forecasts_from_two_origins_may_share_a_year(load):
    frame = load(TIDY.assign(year=2010, origin=[2000, 1990])).frame
    assert frame[["origin", "population"]].to_numpy().tolist() == [[1990, 100], [2000, 200]]


def test_the_checksum_of_a_frame_follows_its_contents(load):
    def checksum(frame):
        return load(frame).provenance["sha256"]

    assert checksum(TIDY) == checksum(TIDY.iloc[::-1])
    others = [TIDY, TIDY.assign(population=[200, 101]), TIDY.assign(series="B")]
    assert len(set(map(checksum, others))) == 3


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (pd.DataFrame(), "no rows"),
        (TIDY.head(0), "no rows"),
        (TIDY.assign(population=[np.inf, 1]), "row 1.*not a number"),
        (TIDY.assign(year=[np.nan, 1990]), "row 1.*empty"),
        (TIDY.assign(series=["A", None]), "row 2.*'series'"),
    ],
)
def test_a_faulty_frame_is_refused(load, frame, cause):
    with pytest.raises(InputError, match=cause):
        load(frame)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"unit": "thosands"}, "Did you mean 'thousands'"),
        ({"unit": -1}, "positive"),
        ({"columns": {"yeer": "year"}}, "Did you mean 'year'"),
        ({"columns": {"population": "populaton"}}, "Did you mean 'population'"),
        ({"where": {"seris": "A"}}, "Did you mean 'series'"),
        ({"where": {"year": 1991}}, "no row has '1991'"),
        ({"dates": "european"}, "day-first"),
        ({"sheet": "Data"}, "workbooks"),
    ],
)
def test_a_wrong_option_names_the_remedy(options, cause):
    with pytest.raises(InputError, match=cause):
        read_table(TIDY, **options)


def observed(load, frame, **options):
    return observations(load(frame, **options), Source(source=frame, **options))


def test_experiments_leave_out_totals_unless_they_are_named(load):
    frame = pd.concat([TIDY, TIDY.assign(series="World", population=9000)])
    table = observed(load, frame)
    assert set(table.frame["series"]) == {"A"}
    assert "1 total (World)" in table.notes[-1].text
    assert set(observed(load, frame, series="world").frame["series"]) == {"World"}


def test_experiments_leave_out_the_future_and_say_so(load):
    days = [dt.date.today() + dt.timedelta(ahead) for ahead in (-400, -1, 2, 400)]
    frame = pd.DataFrame({"date": days, "population": [100, 101, 102, 103]})
    table = observed(load, frame, until=days[-1].year)
    assert table.frame["population"].tolist() == [100, 101]
    assert "2 values dated in the future" in table.notes[-1].text
    with pytest.raises(InputError, match="projections"):
        observed(load, frame.tail(2))


def test_a_series_that_runs_past_today_needs_its_last_observed_year(load):
    now = dt.date.today().year
    years = [now - 9, now - 2, now + 3, now - 9, now - 1, now + 3]
    frame = pd.DataFrame({"series": list("AAABBC"), "year": years, "population": range(50, 56)})
    with pytest.raises(InputError, match=f"'A' run on past today.* up to {now - 2} .*--until"):
        observed(load, frame)
    assert observed(load, frame, until=now - 9).frame["population"].tolist() == [50, 53]
    assert observed(load, frame.tail(3)).frame["population"].tolist() == [53, 54]


def test_a_later_parent_never_reaches_earlier_rows(load):
    parents = [None, "Old", None, "New"]
    frame = pd.DataFrame({"series": "A", "year": range(1990, 1994), "population": 5})
    assert load(frame.assign(parent=parents)).frame["parent"].tolist() == ["", "Old", "Old", "New"]


def test_a_dict_of_columns_is_told_what_a_source_is():
    with pytest.raises(InputError, match="a path or a DataFrame"):
        read_table({"year": [1990], "population": [5]})
