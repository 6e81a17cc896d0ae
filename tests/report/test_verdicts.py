import pytest
from report.handmade import result, section, standing, task, text_of, towns

from popbench._report.page import render


def first_screen(made):
    return text_of(section(render(made), "answer"))


def ranking(*rows):
    return first_screen(result([task(series=40, resampled="series")], leaderboard=rows))


def test_it_names_the_leader_its_error_and_the_evidence():
    text = first_screen(towns())
    assert text.startswith("close did best on unseen years.")
    assert "close had an average error of 2.0% (3.0% at 3 years ahead)." in text
    assert "90.0% less error than assuming no change" in text
    assert "3 models were each scored on 9 unseen values, for 3 places and 1 starting year" in text
    assert "thin evidence" in text


def test_it_names_the_models_that_cannot_be_told_apart():
    text = ranking(
        standing("a", 1, 2, True),
        standing("b", 2, 3, True),
        standing("c", 3, 4, True),
        standing("d", 4, 9, False),
    )
    assert "2 other models are too close to call" in text
    assert "b and c cannot be told apart from the leader" in text


def test_an_untested_lead_is_not_called_a_win():
    text = ranking(standing("a", 1, 2), standing("b", 2, 3))
    assert "too little evidence to name a winner" in text
    assert "larger than chance" not in text


def test_identical_scores_are_a_tie():
    rows = [standing("a", 1, 2, True), standing("b", 1, 2, True), standing("c", 3, 9, False)]
    assert ranking(*rows).startswith("a and b tied for best")
    assert render(result(leaderboard=rows)).count('<span class="text">1=</span>') == 2
    assert ranking(*rows[:2]).startswith("Every model scored the same")


def test_a_lone_model_is_no_winner():
    assert ranking(standing("a", 1, 2, True)).startswith("Only a was scored")


def test_it_says_when_nothing_beat_the_baseline():
    text = ranking(standing("naive", 1, 20, True), standing("a", 2, 30, False))
    assert text.startswith("No model did better on unseen years than assuming no change.")


def test_it_says_when_the_leader_is_worse_than_a_baseline_that_was_not_entered():
    text = ranking(standing("a", 1, 30, True), standing("b", 2, 40, False))
    assert text.startswith("a did best on unseen years, but did worse than assuming no change.")
    assert "50.0% more error than assuming no change" in text


def test_it_says_when_failures_decided_the_rank():
    text = ranking(standing("a", 1, 3, True), standing("b", 2, 1, False, scored=20, failed=10))
    assert "b scored better, but ranks lower because it failed on 10 of 30 points" in text
    assert text.startswith("a ranked first")
    assert "larger than chance" not in text


def test_an_in_sample_fit_never_gives_a_winner():
    fitted = [standing("snug", 1, 0.1, True, task="fit"), standing("a", 2, 3, False, task="fit")]
    text = first_screen(result([task("fit", "fit")], leaderboard=fitted))
    assert "no winner" in text
    assert "snug" not in text
    tested = [standing("a", 1, 2, True), standing("snug", 2, 9, False)]
    both = result([task("fit", "fit", points=999), task()], leaderboard=fitted + tested)
    assert first_screen(both).startswith("a did best")


def test_several_tasks_are_answered_by_the_overall_table():
    rows = [standing("a", 1, 2, True), standing("b", 2, 3, False)]
    other = [standing("b", 1, 2, task="other"), standing("a", 2, 3, task="other")]
    made = result(
        [task("other"), task()],
        leaderboard=rows + other,
        overall=[row | {"kind": "forecast", "tasks": 2} for row in rows],
    )
    text = first_screen(made)
    assert text.startswith("a did best")
    assert "b led in “other”" in text
    assert "Overall: forecast tasks" in render(made)


def test_projections_from_format_1_are_listed_without_a_recommendation():
    text = text_of(section(render(towns({"A": ("Aburi", 1000)}, kind="projection")), "projection"))
    assert "recommends no model" in text
    assert "close 2003 1,061" in text
    assert "naive 2003 721" in text


def test_a_lead_across_places_and_years_is_said_to_be_one():
    about = task(series=40, resampled="series and origins", resampled_count=40)
    rows = [standing("a", 1, 2, True), standing("b", 2, 9, False)]
    assert "across both places and starting years" in first_screen(
        result([about], leaderboard=rows)
    )


def test_a_headline_from_one_task_names_it_and_says_who_led_overall():
    tested = [standing("a", 1, 2, True), standing("b", 2, 3, False)]
    other = [standing("b", 1, 1, task="other"), standing("a", 2, 9, task="other")]
    pooled = [row | {"kind": "forecast"} for row in other]
    text = first_screen(result([task("other"), task()], leaderboard=tested + other, overall=pooled))
    assert "In “test”, a had an average error of 2.0%" in text
    assert "taken together, b ranked first, by a lead that cannot be tested" in text


@pytest.mark.parametrize("kind", ["forecast", "intercensal", "fit", "projection"])
def test_a_result_with_empty_tables_has_no_winner(kind):
    assert "no winner" in first_screen(result([task(kind=kind)]))
