"""Put surveys' totals and rules into the words that the bulletin, the tables and the web map share."""

import math
from collections.abc import Iterator

from flows.config.settings import SurveyRules
from flows.issue.surveys.actions import Action
from flows.issue.surveys.infestation import Index
from flows.issue.surveys.totals import FEWEST_PUBLISHED, IssueSurveys, SurveyTotals
from regionalsim.core.words import MISSING_NUMBER, Words

MOST_YEARS = 5


def format_index(percent: float, words: Words) -> str:
    """Return an index with one decimal, or with two if it would otherwise pass for zero or a threshold."""
    if math.isnan(percent):
        return MISSING_NUMBER
    shown = round(percent, 1)
    misleads = shown == 0 or (percent < shown <= 10 and shown % 1 == 0)  # as 4.96 would, shown as 5
    return words("amount.percent", number=words.number(percent, 2 if misleads else 1))


def format_interval(index: Index, words: Words) -> str:
    """Return an index's interval, such as "3.2–9.8%"."""
    if math.isnan(index.percent):
        return MISSING_NUMBER
    most = words("amount.percent", number=words.number(index.high, 1))
    return words("amount.range", least=words.number(index.low, 1), most=most)


def format_years(totals: SurveyTotals) -> str:
    """Return the year, or the span of years, of the localities' latest surveys."""
    return "–".join(map(str, dict.fromkeys(totals.years))) if totals.years else MISSING_NUMBER


def format_work(amount: float, is_undercounted: bool, words: Words) -> str:
    """Return a number of houses or team-days, as "at least" if some houses are uncounted."""
    if not is_undercounted:
        return words.number(amount, 1)
    return words("survey.at_least", number=words.number(amount, 1)) if amount else words("survey.unknown")


def work_cell(amount: float, is_undercounted: bool, words: Words) -> str:
    """Return `format_work` in the short form that suits a table."""
    return (
        f"≥{words.number(amount, 1)}"
        if is_undercounted and amount
        else format_work(amount, is_undercounted, words)
    )


def format_part(part: int, whole: int, words: Words) -> str:
    """Return a count such as "3 of 40", or a dash if the whole is zero."""
    if not whole:
        return MISSING_NUMBER
    return words("survey.part_of", part=words.number(part, 0), whole=words.number(whole, 0))


def course_sentence(totals: SurveyTotals, words: Words) -> Iterator[str]:
    """Yield the index in each of the last years, if there are several."""
    if len(totals.by_year) > 1:
        years = [
            words(
                "survey.year",
                year=str(year),
                index=format_index(one.index.percent, words),
                interval=format_interval(one.index, words),
                count=one.localities,
            )
            for year, one in list(totals.by_year.items())[-MOST_YEARS:]
        ]
        yield words("survey.by_year", years="; ".join(years))


def rules_sentence(rules: SurveyRules, words: Words) -> str:
    """Return the rules, each marked as a working value unless the programme has set another."""

    def marked(key: str, phrase: str) -> str:
        is_default = getattr(rules, key) == SurveyRules.model_fields[key].default
        return (
            words("survey.rule.working", rule=phrase) if is_default else words("survey.rule.own", rule=phrase)
        )

    phrases = {
        "spray_all_percent": words(
            "survey.rule.spray_all",
            share=words("amount.percent", number=words.number(rules.spray_all_percent, 4)),
        ),
        "months_between_visits": words("survey.rule.visits", count=rules.months_between_visits),
        "too_old_months": words("survey.rule.too_old", count=rules.too_old_months),
        "inspected_per_team_day": words(
            "survey.rule.inspecting", houses=words.number(rules.inspected_per_team_day, 4)
        ),
        "sprayed_per_team_day": words(
            "survey.rule.spraying", houses=words.number(rules.sprayed_per_team_day, 4)
        ),
    }
    return words("survey.rules", rules="; ".join(marked(*pair) for pair in phrases.items()))


def short_rule(rules: SurveyRules, words: Words) -> str:
    """Return one sentence on the threshold, for where there is no room for all the rules."""
    share = words("amount.percent", number=words.number(rules.spray_all_percent, 4))
    if rules.spray_all_percent == SurveyRules().spray_all_percent:
        return words("survey.threshold.working", share=share)
    return words("survey.threshold.own", share=share)


def missing_columns(has_dates: bool, has_sprays: bool, words: Words) -> Iterator[str]:
    """Yield what was assumed for want of dates or of sprays."""
    if not has_dates:
        yield words("survey.note.undated")
    if not has_sprays:
        yield words("survey.note.no_sprays")


def survey_notes(surveys: IssueSurveys | None, words: Words) -> Iterator[str]:
    """Yield what a reader must know of an issue's survey totals: their rules, assumptions and gaps."""
    if surveys is None:
        return
    yield from (
        words("survey.note.totals"),
        words("survey.note.current"),
        rules_sentence(surveys.rules, words),
    )
    yield from missing_columns(surveys.has_dates, surveys.has_sprays, words)
    yield words("survey.note.withheld", houses=str(FEWEST_PUBLISHED))
    if surveys.bad_rows:
        yield words("survey.note.bad_rows", count=surveys.bad_rows)
    if surveys.outside:
        yield words("survey.note.outside", count=surveys.outside)


def withheld_sentence(totals: SurveyTotals, words: Words) -> Iterator[str]:
    """Yield how many of an area's localities its counts leave out, if any."""
    if totals.latest.withheld:
        yield words("survey.withheld", count=totals.latest.withheld, houses=str(FEWEST_PUBLISHED))


def findings_sentences(totals: SurveyTotals, words: Words) -> Iterator[str]:
    """Yield what an area's surveys found, and how much of that still holds."""
    found, current = totals.latest, totals.current
    if found.localities:
        yield words(
            "survey.found",
            count=found.localities,
            years=f" ({format_years(totals)})" if totals.years else "",
            infested=words.number(found.infested, 0),
            inspected=words.number(found.inspected, 0),
            index=format_index(found.index.percent, words),
            interval=format_interval(found.index, words),
        )
    yield from withheld_sentence(totals, words)
    if 0 < current.localities < found.localities:
        yield words(
            "survey.current", count=current.localities, index=format_index(current.index.percent, words)
        )
    elif found.surveyed and not current.surveyed:
        yield words("survey.none_current")


def work_sentences(totals: SurveyTotals, words: Words) -> Iterator[str]:
    """Yield the work that is due in an area, and what that leaves out."""
    spray_all, spray_some = (totals.localities_to(one) for one in (Action.SPRAY_ALL, Action.SPRAY_INFESTED))
    inspect = totals.localities_to(Action.INSPECT_AGAIN, Action.INSPECT_FIRST)
    tasks = [
        phrase
        for count, phrase in (
            (spray_all, words("survey.task.spray_all", count=spray_all)),
            (spray_some, words("survey.task.spray_infested", count=spray_some)),
            (inspect, words("survey.task.inspect", count=inspect)),
        )
        if count
    ]
    if tasks:
        yield words("survey.work", tasks=tasks)
        yield words(
            "survey.amounts",
            visit=format_work(totals.to_visit, totals.has_more_work, words),
            spray=format_work(totals.to_spray, totals.has_more_spraying, words),
            days=format_work(totals.team_days, totals.has_more_work, words),
        )
    elif not totals.due:
        yield words("survey.no_work")
    if totals.undercounted:
        yield words("survey.undercounted", count=totals.undercounted)
    if doubtful := totals.localities_to(Action.CHECK_ROWS):
        yield words("survey.in_doubt", count=doubtful)
