import numpy as np
import pandas as pd
import pytest

from popbench._core.shipped import shipped_table


def shipped(name):
    return pd.read_csv(shipped_table(name), keep_default_na=False, na_values=[""])


def totals(name):
    return shipped(name).groupby(["series", "year"])["population"].sum()


@pytest.fixture
def published(shared):
    table = pd.read_csv(shared / "data" / "wpp2024.csv", keep_default_na=False, na_values=[""])
    return table.set_index(["series", "year"])


def test_the_uns_tables_take_less_than_four_megabytes():
    names = ("world_by_age", "world_rates", "un_projection")
    assert sum(shipped_table(name).stat().st_size for name in names) < 4e6


def test_the_estimates_add_up_to_the_uns_mid_year_totals(published):
    ours = totals("world_by_age")
    theirs = published["population"][ours.index]
    years = ours.index.get_level_values("year")
    assert years.unique().tolist() == list(range(1950, 2021))
    tenth = years % 10 == 0
    assert ours[tenth].to_numpy() == pytest.approx(theirs[tenth].to_numpy(), rel=1e-5, abs=20)
    assert np.quantile(abs(ours / theirs - 1), 0.9) < 0.01


@pytest.mark.parametrize(("name", "gap"), [("births", 0.001), ("deaths", 0.02), ("tfr", 0.04)])
def test_the_rates_are_close_to_those_that_the_un_published(published, name, gap):
    ours = shipped("world_rates").set_index(["series", "year"])[name].dropna()
    assert np.quantile(abs(ours / published[name][ours.index] - 1), 0.9) < gap


def test_the_rates_end_with_the_populations_so_none_is_a_projection():
    assert shipped("world_rates")["year"].max() == 2020


def test_the_projection_is_the_medium_variant_of_2024():
    assert totals("un_projection")["NGA", 2050] == pytest.approx(359_186_000, rel=1e-5)
