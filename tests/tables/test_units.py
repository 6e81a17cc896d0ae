"""The units of the figures beside the population, and of tables of rates."""

import pytest

from popbench import InputError, Reader
from popbench._tables.load import load_table
from popbench._tables.rates import load_rates
from popbench._tables.source import Source


@pytest.mark.parametrize(
    ("header", "options", "expected"),
    [
        ("population (thousands),lo_80,births", {}, [1_200_000, 1_100_000, 15]),
        (
            "population (thousands),lo_80 (persons),births (thousands)",
            {},
            [1_200_000, 1100, 15_000],
        ),
        ("population,lo_80,births (persons)", {"unit": "thousands"}, [1_200_000, 1_100_000, 15]),
        ("population,lo_80,births", {"unit": "thousands"}, [1_200_000, 1_100_000, 15_000]),
        ("population (millions),lo_80 (millions),births", {"unit": 10}, [12_000, 11_000, 150]),
    ],
)
def test_limits_follow_the_population_and_flows_their_own_header(load, header, options, expected):
    frame = load(f"origin,year,{header}\n2010,2020,1200,1100,15", **options).frame
    assert frame.loc[0, ["population", "lo_80", "births"]].tolist() == expected


@pytest.fixture
def rates(tmp_path):
    def rates(text, **options):
        (tmp_path / "rates").write_text(text)
        return load_rates(Source(source="rates", **options), base=tmp_path).frame["value"].tolist()

    return rates


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("age,migrants (thousands)\n0-14,2\n15+,3", {}, [2000, 3000]),
        ("age,migrants\n0-14,2k\n15+,3", {"unit": "thousands"}, [2000, 3000]),
        ("Net migration in thousands\nage,value\n0-14,2\n15+,-3", {}, [2000, -3000]),
        ("age,unit,value\n0-14,thousands,2\n15+,persons,3", {}, [2000, 3]),
        ("age,female (thousands),male (thousands)\n15-49,2,3", {}, [2000, 3000]),
        ("age,births per thousand women\n15-49,60", {"unit": 0.001}, [0.06]),
    ],
)
def test_a_table_of_rates_has_units_as_any_other_has(rates, text, options, expected):
    assert rates(text, **options) == expected


def test_rates_are_chosen_as_populations_are(rates):
    text = "series,variant,age,value\nGHA,Low,15-49,1\nGHA,High,15-49,2\nTGO,High,15-49,3"
    assert rates(text, series="gha", where={"Variant": "high"}) == [2]
    with pytest.raises(InputError, match="no row has 'Hihg'"):
        rates(text, where={"variant": "Hihg"})


@pytest.mark.parametrize("keeps_index", [True, False])
@pytest.mark.parametrize("convert", [str, float, lambda text: 1000 * float(text)])
def test_a_title_gives_any_reader_its_unit_once(tmp_path, convert, keeps_index):
    class Register(Reader):
        name = "register"

        def matches(self, head):
            return head[0][0].startswith("REGISTER")

        def read(self, cells):
            table = cells.iloc[1:].set_axis(["series", "year", "population"], axis="columns")
            table = table.assign(population=table["population"].map(convert))
            return table if keeps_index else table.reset_index(drop=True)

    (tmp_path / "table").write_text("REGISTER (thousands)\nAshby,2010,5.3\nAshby,2020,6\n")
    table = load_table(Source(source="table"), base=tmp_path, readers=[Register])
    assert table.frame["population"].tolist() == [5300, 6000]
