from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from by_age import FIVES, SEXES, frame_of, outcome_of, panel_of, stable

import popbench
from popbench import InputError, Rates
from popbench._models.outcome import FAILED, SKIPPED
from popbench._tables.load import as_source
from popbench._tables.rates import load_rates
from popbench_plugins.cohort_component import CohortComponent

FERTILITY = np.array([0.04, 0.13, 0.15, 0.1, 0.05, 0.02, 0.004])
MOTHERS = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
SURVIVAL = np.array([1 - 0.003 * np.exp(np.arange(18) * pace) for pace in (0.3, 0.31)])
NEWBORN = np.array([0.97, 0.96])
START = np.random.default_rng(0).uniform(500, 1500, (2, 18))


def rates(source, **options):
    source = as_source(source, **options)
    return Rates.of(load_rates(source, base=Path()).frame, source.label)


def fertility(**columns):
    return rates(pd.DataFrame({"age": MOTHERS, **(columns or {"value": FERTILITY})}))


def survival(shares=SURVIVAL, newborn=NEWBORN):
    columns = dict(zip(SEXES, np.column_stack([newborn, shares]), strict=True))
    return rates(pd.DataFrame({"age": ["birth", *map(str, FIVES)], **columns}))


def migration(persons, **columns):
    return rates(pd.DataFrame({"age": FIVES, "female": persons[0], "male": persons[1], **columns}))


def projected(model, years):
    return outcome_of(model, panel_of([2020.5], [[START]]), years)


def table(**columns):
    lengths = [len(values) for values in columns.values() if np.ndim(values)]
    return rates(pd.DataFrame(columns, index=range(max(lengths, default=1))))


def flat(births=None, deaths=None, migration=None, years=(2025.5,), base=2020.5, **groups):
    """Project 200 people of each sex and age below 90. By default nobody is born or dies."""
    ages, sexes = tuple(groups.get("ages", FIVES)), groups.get("sexes", SEXES)
    persons = np.tile(200.0 * np.diff([*ages, 90]), (1, 1, len(sexes), 1))
    model = CohortComponent(
        births or fertility(value=0.0), deaths or survival(np.ones((2, 18)), [1, 1]), migration
    )
    return outcome_of(model, panel_of([base], persons, ages, sexes), years)


def leslie(births_a_year=FERTILITY):
    """Both sexes, after Preston, Heuveline and Guillot (2001), section 6.5."""
    matrix, f = np.zeros((36, 36)), np.r_[np.zeros(3), births_a_year, np.zeros(8)]
    for sex, share in enumerate((1 / 2.05, 1.05 / 2.05)):
        for age in range(18):
            matrix[18 * sex + min(age + 1, 17), 18 * sex + age] = SURVIVAL[sex, age]
        for age in range(17):
            births = 2.5 * (f[age] + f[age + 1] * SURVIVAL[0, age])
            matrix[18 * sex, age] = births * share * NEWBORN[sex]
    return matrix


def test_it_equals_the_powers_of_a_leslie_matrix():
    made = projected(CohortComponent(fertility(), survival()), 2020.5 + 5 * np.arange(1, 11))
    expected = [np.linalg.matrix_power(leslie(), n) @ START.ravel() for n in range(1, 11)]
    np.testing.assert_allclose(made.cohorts[0].reshape(10, 36), expected, rtol=1e-10)


def test_the_change_is_births_less_deaths_plus_migrants():
    moving = np.random.default_rng(1).uniform(-20, 40, (2, 18))
    made = projected(CohortComponent(fertility(), survival(), migration(moving)), [2025.5])
    exposed = START + 2.5 * moving
    women = exposed[0, 3:10] + (exposed * SURVIVAL)[0, 2:9]
    births = 2.5 * FERTILITY @ women
    deaths = (exposed * (1 - SURVIVAL)).sum() + births * (1 - NEWBORN) @ [1, 1.05] / 2.05
    assert made.forecast[0, 0] - START.sum() == pytest.approx(births - deaths + 5 * moving.sum())


@pytest.mark.parametrize("ages", [FIVES, range(86), (0, 1, 5, 15, 25, 30, 40, 50, 60, 65)])
def test_without_births_or_deaths_only_migrants_change_the_total(ages):
    model = CohortComponent(
        fertility(value=0.0), survival(np.ones((2, 18)), [1, 1]), migration(np.full((2, 18), 3))
    )
    panel = panel_of([2020.5], stable([2020.5], ages), ages)
    made = outcome_of(model, panel, 2020.5 + np.arange(1, 24))
    np.testing.assert_allclose(made.forecast[0] - panel.last_population, 108 * np.arange(1, 24))


def test_it_reports_what_its_tables_imply():
    all_die_at_80 = np.tile(np.arange(18) < 15, (2, 1)).astype(float)
    made = projected(
        CohortComponent(fertility(value=0.06), survival(all_die_at_80, [1, 1])), [2025.5]
    )
    assert "2.10 births for each woman and a life expectancy of 80 years" in made.message[0]


def test_single_years_agree_with_five_year_groups():
    model, totals = CohortComponent(fertility(), survival()), []
    for ages in (FIVES, range(86)):
        panel = panel_of([2020.5], stable([2020.5], ages), ages)
        totals.append(outcome_of(model, panel, [2050.5]).forecast[0, 0])
    assert totals[1] == pytest.approx(totals[0], rel=0.005)


def test_rates_move_between_their_periods_and_are_then_held():
    falling = fertility(**{"2020-2025": FERTILITY, "2030-2035": FERTILITY / 2})
    made = projected(CohortComponent(falling, survival()), [2040.5])
    expected = START.ravel()
    for share in (1, 0.75, 0.5, 0.5):
        expected = leslie(share * FERTILITY) @ expected
    np.testing.assert_allclose(made.cohorts.ravel(), expected)


def test_a_back_test_sees_later_years_only_as_assumptions_made_by_its_origin():
    rows = [(2000, "", 0.1), (2015, "", 0.2), (2030, "2005", 0.3), (2030, "2012", 0.4)]
    table = rates(pd.DataFrame(rows, columns=["year", "origin", "value"]).assign(age="20-24"))
    seen = [table.known_at(year + 0.998, "forecast") for year in (1999, 2004, 2005, 2012, 2015)]
    assert [list(np.sort(t.values.ravel())) for t in seen] == [
        [],
        [0.1],
        [0.1, 0.3],
        [0.1, 0.4],
        [0.1, 0.2, 0.4],
    ]
    assert list(np.sort(table.known_at(2000.998, "projection").values.ravel())) == [0.1, 0.2, 0.4]
    assert len({t.digest for t in seen}) == 5


def test_a_period_is_known_only_at_its_end():
    late = fertility(**{"2020-2025": FERTILITY}).known_at(2020.998, "forecast")
    made = projected(CohortComponent(late, survival()), [2025.5])
    assert made.status[0] == SKIPPED
    assert "known by 2020" in made.message[0]


def test_each_place_has_its_own_migrants_and_one_without_any_is_skipped():
    panel, moving = panel_of([2020.5], [[START], [START]]), np.ones((2, 18))
    own, shared = (
        outcome_of(CohortComponent(fertility(), survival(), table), panel, [2025.5])
        for table in (migration(moving, series="A1"), migration(moving))
    )
    assert list(own.status == SKIPPED) == [True, False]
    assert "add a column series" in shared.message[0]


def test_more_emigrants_than_people_leave_the_later_figures_empty():
    made = flat(migration=table(age="0-4", value=-300), years=(2021.5, 2060.5))
    assert made.forecast[0] == pytest.approx([35_700, np.nan], nan_ok=True)
    assert made.status[0] == FAILED
    assert made.notes[0].has("too_many_emigrants")


def test_a_few_emigrants_from_an_empty_group_still_leave():
    made = flat(migration=table(age="0-4", value=-2), years=(2030.5,))
    assert made.forecast[0, 0] == pytest.approx(36_000 - 20)
    assert made.cohorts.min() == 0


@pytest.mark.parametrize("ages", [FIVES, range(86), range(0, 90, 10)])
def test_the_migrants_of_one_year_all_arrive_in_that_year(ages):
    moves = table(age="20-24", year=range(2020, 2026), value=[0, 2000, 0, 0, 0, 0])
    made = flat(migration=moves, ages=ages, years=(2021.5, 2022.5, 2025.5, 2040.5))
    assert made.forecast[0] == pytest.approx([37_000, 38_000, 38_000, 38_000])


@pytest.mark.parametrize(
    ("periods", "base", "arrived"),
    [
        (("2020-2025", "2025-2030"), 2020.5, [500, 550]),
        (("2020-2025", "2025-2030"), 2020.25, [500, 550]),
        (("2020-2024", "2025-2029"), 2020.0, [500, 550]),
        (("2020-2024", "2025-2029"), 2020.5, [455, 505]),
        (("2020", "2030"), 2020.5, [387.5, 550]),
    ],
)
def test_a_figure_holds_throughout_its_period(periods, base, arrived):
    moves = table(age="20-24", year=periods, value=[100, 10])
    made = flat(migration=moves, base=base, years=(base + 5, base + 10))
    assert made.forecast[0] - 36_000 == pytest.approx(arrived)


def test_fertility_and_survival_are_averaged_over_a_step_too():
    years = range(2020, 2026)
    boom = table(age="20-24", year=years, value=[0, 0.25, 0, 0, 0, 0])
    assert flat(births=boom).forecast[0] == pytest.approx([36_250])
    famine = pd.DataFrame({"age": ["birth", *FIVES]} | {str(year): 1.0 for year in years})
    famine["2021"] = 0.9
    assert flat(deaths=rates(famine)).forecast[0] == pytest.approx([36_000 * 0.98])


@pytest.mark.parametrize("ages", [FIVES, range(86)])
@pytest.mark.parametrize(
    ("label", "width"),
    [("Under 20", 5), ("Under 15", 5), ("45 and over", 5), ("40+", 10), ("50+", 5), ("15+", 35)],
)
def test_an_open_group_of_mothers_covers_the_ages_of_childbearing(label, width, ages):
    made = flat(births=table(age=label, value=0.03), ages=ages)
    assert made.forecast[0] == pytest.approx([36_000 + 5 * 0.03 * 200 * width])


def test_the_migrants_of_an_open_group_are_of_all_its_ages():
    made = flat(migration=table(age="15+", value=-3000), years=(2021.5,))
    assert made.cohorts[0, 0, 0, 5:16] == pytest.approx(900, rel=0.005)


@pytest.mark.parametrize("last", ["60-64", "85-89"])
def test_survival_that_ends_in_a_closed_group_is_refused(last):
    ages = [f"{age}-{age + 4}" for age in range(0, int(last[:2]) + 1, 5)]
    with pytest.raises(ValueError, match=f"stops at age {last[3:]}.*open group"):
        flat(deaths=table(age=["birth", *ages], value=0.95))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (lambda: {"deaths": table(age=["birth", *FIVES[:13]], value=0.95)}, "stops at age 64"),
        (lambda: {"ages": (0, 15, 65)}, "through the ages 15-64"),
        (lambda: {"ages": FIVES[3:]}, "starts at 15"),
        (lambda: {"births": table(age="20-24", year=2040, value=0.1)}, "starts in 2040"),
        (lambda: {"sexes": ("female",), "migration": table(age="20", value=9)}, "a column sex"),
    ],
)
def test_tables_that_do_not_cover_the_population_give_no_figure(given, words):
    made = flat(**given())
    assert made.status[0] == SKIPPED
    assert words in made.message[0]


def test_women_alone_gain_their_daughters_and_their_own_migrants():
    moves = table(age="60-64", sex=["female", "male"], value=[10, 90])
    made = flat(births=table(age="20-24", value=0.082), migration=moves, sexes=("female",))
    assert made.forecast[0] == pytest.approx([18_000 + 200 + 50])


@pytest.mark.parametrize(
    ("places", "codes", "names", "found"),
    [
        ({"name": ["Alder", "birch"]}, ["Z8", "Z7"], ["Birch", "Alder"], [2, 1]),
        ({"code": ["Z7", "Z8"], "name": ["A", "B"]}, ["B", "A"], ["B", "A"], [2, 1]),
        ({"code": ["7", "8"], "name": ["A", "B"]}, ["007", "008"], ["B", "A"], [1, 2]),
        ({"name": ["A", "B"]}, ["1", "2", "3"], ["A", "A", "B"], [np.nan, np.nan, 2]),
        ({"code": ["7", "8"], "name": ["A", "A"]}, ["A"], ["A"], [np.nan]),
    ],
)
def test_a_place_is_found_by_its_code_or_by_a_name_that_only_it_has(places, codes, names, found):
    known = table(age="20-24", value=[1, 2], **places).for_places(codes, names)
    np.testing.assert_array_equal(known.at(codes, 2020.5).ravel(), found)


@pytest.mark.parametrize(
    "saved",
    [
        b"age,value\n15-19,0.125\n20-24,0.25\n",
        b"age,value,Remarks\n15-19,0.125,provisional\n20-24,0.25,\n",
        b"\xef\xbb\xbfBirths\r\n\r\nAge group;F\r\n20 to 24;0,25\r\n15 to 19;0,125\r\nSource: X",
        "age\tasfr\n15\t0.125\n20\t0.25\n".encode("utf-16"),
    ],
)
def test_a_table_reads_the_same_however_it_is_saved(saved, tmp_path):
    (tmp_path / "f.csv").write_bytes(saved)
    table = rates(tmp_path / "f.csv")
    assert (table.ages, table.end, list(table.values.ravel())) == ((15, 20), 25, [0.125, 0.25])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("group,value\n15-19,0.1\n", "column named age"),
        ("age,value\n15-19,0.1\n25-29,0.1\n", "15-19 and 25-29 leave a gap"),
        ("age,value\n15-24,0.1\n20-24,0.1\n", "overlap"),
        ("age,value\n15-19,0.1\n15-19,0.2\n", "rows 2 and 3"),
        ("age,value\n15-19,0.1\nTotal,0.1\n", "'Total' in row 3"),
        ("age,value\n15-19,\n20-24,0.1\n", "row 2, under value, is not a number"),
        ("age,value\nUnder 20,0.1\n25+,0.1\n", "leave a gap"),
        ("age,value\n20+,0.1\n25-29,0.1\n", "overlap"),
        ("age,year,value\n15,2020-2030,0.1\n15,2025-2035,0.1\n", "rows 2 and 3 overlap"),
        ("age,low,high\n15-19,0.1,0.2\n", "there are low, high"),
        ("age,year,value\n15,2000,0.1\n20,2000,0.1\n15,2010,0.1\n", "lack the age 20"),
    ],
)
def test_a_faulty_table_is_refused_with_the_place(text, words, tmp_path):
    (tmp_path / "f.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        rates(tmp_path / "f.csv")


def test_figures_that_cannot_be_rates_are_refused_with_the_unit_that_mends_them():
    per_1000 = pd.DataFrame({"age": MOTHERS, "value": 1000 * FERTILITY})
    with pytest.raises(ValueError, match=r"unit: 0\.001"):
        CohortComponent(rates(per_1000), survival())
    np.testing.assert_allclose(rates(per_1000, unit=0.001).values.ravel(), FERTILITY)
    with pytest.raises(ValueError, match="death rates"):
        CohortComponent(fertility(), survival(1 - SURVIVAL))
    with pytest.raises(ValueError, match=r"17\.5 births"):
        CohortComponent(fertility(value=0.5), survival())
    with pytest.raises(ValueError, match="'birth'"):
        CohortComponent(fertility(), migration(SURVIVAL))


def test_an_experiment_reads_its_tables_beside_it_and_refits_when_one_changes(tmp_path):
    frame_of([2010, 2020], np.array([[START, START]])).to_csv(tmp_path / "p.csv", index=False)
    columns = dict(zip(SEXES, np.column_stack([NEWBORN, SURVIVAL]), strict=True))
    pd.DataFrame({"age": ["birth", *FIVES], **columns}).to_csv(tmp_path / "s.csv", index=False)
    (tmp_path / "e.yaml").write_text(
        "data: {source: p.csv, by: [age, sex]}\npeers: none\n"
        "models: [{model: cohort_component, fertility: f.csv, survival: s.csv, label: mine}]\n"
        "tasks: [{name: test, kind: forecast, origins: [2010], horizon: 10},\n"
        "        {name: plan, kind: projection, to: 2025}]\n",
        encoding="utf-8",
    )
    for later in (0.5, 2.0):
        table = pd.DataFrame({"age": MOTHERS, "2005": FERTILITY, "2015": later * FERTILITY})
        table.to_csv(tmp_path / "f.csv", index=False)
        rows = popbench.run(tmp_path / "e.yaml", jobs=1).forecasts.query("model == 'mine'")
        made = rows.set_index("year")["forecast"]
        assert made[2020] == pytest.approx((leslie() @ leslie() @ START.ravel()).sum())
        assert made[2025] == pytest.approx((leslie(later * FERTILITY) @ START.ravel()).sum())
