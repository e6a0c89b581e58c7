"""The surveys' arithmetic and rules, on cases that can be worked out by hand. Today is 30 June 2024."""

import datetime as dt
import math

import pytest

from flows.config.settings import SurveyRules
from flows.issue.surveys.actions import assess, work_order
from flows.issue.surveys.infestation import Course, course_between, infestation_index
from flows.issue.surveys.totals import add_up, ranked_totals, too_few_to_publish
from flows.report.common.survey_phrases import findings_sentences
from flows.report.tables.survey_columns import totals_columns
from regionalsim.core.words import ENGLISH
from tests.support.surveys import TODAY, read_surveys


def assessed(folder, *rows, **rules):
    """Rows are a name, then date;houses;inspected;infested;spray."""
    _, localities = read_surveys(folder, *(row.replace(";", ";-28;-63;", 1) for row in rows))
    return [assess(one, SurveyRules(**rules), TODAY) for one in localities]


@pytest.mark.parametrize(
    ("infested", "inspected", "expected"),
    [
        (0, 20, (0, 0, 16.11)),  # z² / (n + z²) = 3.8415 / 23.8415
        (20, 20, (100, 83.89, 100)),
        (50, 100, (50, 40.38, 59.62)),  # 50 ± 100 z / (2 √(n + z²))
    ],
)
def test_the_wilson_interval(infested, inspected, expected):
    assert infestation_index(infested, inspected) == pytest.approx(expected, abs=0.005)


def test_a_change_is_clear_only_beyond_the_joined_intervals():
    none = infestation_index(0, 20)
    # 4 of 20 is 20%, from 8.07%, and hypot(11.93, 16.11) = 20.05. 5 of 20 gives hypot(13.81, 16.11) = 21.2.
    assert course_between(none, infestation_index(4, 20)) is Course.UNCLEAR
    assert course_between(none, infestation_index(5, 20)) is Course.ROSE
    assert course_between(infestation_index(5, 20), none) is Course.FELL


@pytest.mark.parametrize(
    ("cells", "action", "to_visit", "to_spray", "days", "due"),
    [
        ("01/05/2024;50;40;2;", "spray_all", 50, 50, 6.3, None),  # exactly 5%; 50 / 8 = 6.25
        ("01/05/2024;50;41;2;30/04/2024", "spray_infested", 2, 2, 0.3, None),
        ("01/05/2024;;40;2;2023", "spray_all", 40, 40, 5, None),
        ("01/05/2024;50;40;20;01/05/2024", "inspect_again", 0, 0, 0, dt.date(2024, 11, 1)),
        ("01/05/2023;50;40;20;30/12/2023", "inspect_again", 50, 0, 2.5, None),
        ("01/05/2024;50;40;20;2024", "inspect_again", 50, 0, 2.5, None),  # which came first is unknown
        ("01/05/2024;50;40;0;", "inspect_again", 0, 0, 0, dt.date(2024, 11, 1)),
        ("30/06/2022;50;40;20;", "spray_all", 50, 50, 6.3, None),
        ("29/06/2022;50;40;20;", "inspect_again", 50, 0, 2.5, None),
        (";50;;;", "inspect_first", 50, 0, 2.5, None),
        ("2024;50;0;0;", "inspect_first", 50, 0, 2.5, None),
        ("2024;50;4;5;", "check_rows", 0, 0, 0, None),
    ],
)
def test_the_action_and_its_work(tmp_path, cells, action, to_visit, to_spray, days, due):
    (one,) = assessed(tmp_path, f"A;{cells}")
    assert (one.action, one.to_visit, one.to_spray, one.team_days, one.due) == (
        action,
        to_visit,
        to_spray,
        days,
        due,
    )


def test_the_programmes_own_rules_apply(tmp_path):
    rows = ("A;2024;50;40;2;", "B;01/05/2024;50;40;0;")
    found = assessed(
        tmp_path, *rows, spray_all_percent=10, months_between_visits=1, inspected_per_team_day=10
    )
    assert [(one.action, one.team_days) for one in found] == [("spray_infested", 0.3), ("inspect_again", 5)]


def test_presence_orders_only_the_localities_without_a_recent_survey(tmp_path):
    in_order = {
        "worst;2024;50;40;20;": 0.1,
        "mild;2024;50;40;1;": 9,
        "sprayed;2023;50;40;30;31/12/2023": 9,
        "never;;50;;;": 5,
        "old;2015;50;40;39;": 2,
        "unmodelled;;50;;;": math.nan,
        "clean;2023;50;40;0;": 20,
        "waiting;01/05/2024;50;40;0;": 30,
        "wrong;2024;50;4;5;": 40,
    }
    rows = list(in_order)[::-1]
    order = work_order(assessed(tmp_path, *rows), [in_order[row] for row in rows])
    assert [rows[at] for at in order] == list(in_order)


def test_totals_take_each_localitys_latest_survey(tmp_path):
    rows = ("A;2023;;10;9;", "A;2024;;30;3;", "B;2023;80;70;47;01/06/2024", "C;;15;;;")
    first, *others = found = assessed(tmp_path, *rows)
    totals = add_up(found)
    assert (totals.localities, totals.years, totals.latest.localities) == (3, (2023, 2024), 2)
    assert totals.latest.index == pytest.approx((50, 40.38, 59.62), abs=0.005)
    assert totals.current.index.percent == 10
    assert {year: one.index.percent for year, one in totals.by_year.items()} == {2023: 70, 2024: 10}
    assert (totals.to_visit, totals.to_spray, totals.team_days, totals.undercounted) == (45, 30, 4.6, 1)
    assert {key: one.rank for key, one in ranked_totals({"x": others, "y": [first]}).items()} == {
        "x": None,
        "y": 1,
    }


def test_districts_are_ranked_as_their_worst_localities_are(tmp_path):
    mild, *others = assessed(tmp_path, "A;2024;94;85;4;", "B;2024;62;54;13;", "C;2024;400;380;0;")
    ranked = ranked_totals({"a": [mild], "b": others})
    assert (ranked["a"].rank, ranked["b"].rank) == (2, 1)


def test_a_few_houses_are_in_no_published_sum_and_come_last(tmp_path):
    house, village = found = assessed(tmp_path, "A;2024;;1;1;", "B;2024;50;10;1;")
    withheld = too_few_to_publish(found, "ab")
    few, many = ranked_totals({"a": [house], "b": [village]}, withheld).values()
    assert (few.rank, many.rank) == (2, 1)
    cells = {column.key: column.cells[0] for column in totals_columns([few], ENGLISH)}
    for key in ("inspected", "infested", "index", "current_index", "houses_to_spray", "team_days"):
        assert math.isnan(cells[f"survey_{key}"])
    assert "withheld" in " ".join(findings_sentences(few, ENGLISH))
    both = add_up(found, withheld)
    assert {(one.inspected, one.infested) for one in (both.latest, both.current, both.by_year[2024])} == {
        (10, 1)
    }
    assert (both.to_spray, both.team_days, both.has_more_spraying) == (50, many.team_days, True)


def test_a_house_is_not_set_apart_by_its_year_or_by_being_current(tmp_path):
    found = assessed(tmp_path, "A;2024;;1;1;", "B;2019;50;40;4;")
    totals = add_up(found, too_few_to_publish(found, "aa"))
    assert (totals.latest.inspected, totals.current.inspected, totals.by_year) == (41, 0, {})
