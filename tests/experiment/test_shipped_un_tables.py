import pandas as pd
import pytest

from popbench._core.shipped import shipped_table


def totals(name):
    table = pd.read_csv(shipped_table(name), keep_default_na=False)
    return table.groupby(["series", "year"])["population"].sum()


def test_the_two_tables_take_less_than_three_megabytes():
    assert sum(shipped_table(n).stat().st_size for n in ("world_by_age", "un_projection")) < 3e6


def test_the_estimates_add_up_to_the_uns_mid_year_totals(shared):
    published = pd.read_csv(shared / "data" / "wpp2024.csv", keep_default_na=False)
    ours = totals("world_by_age")
    theirs = published.set_index(["series", "year"])["population"][ours.index]
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy(), rel=1e-5, abs=20)


def test_the_projection_is_the_medium_variant_of_2024():
    assert totals("un_projection")["NGA", 2050] == pytest.approx(359_186_000, rel=1e-5)
