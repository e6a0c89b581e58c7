"""Put one locality's surveys, action and work into words."""

from collections.abc import Iterator

import numpy as np

from flows.config.settings import SurveyRules
from flows.issue.point_notes import bad_cell_text, look_alike_texts
from flows.issue.published import Issue
from flows.issue.surveys.actions import Action, Assessment, Evidence
from flows.issue.surveys.infestation import Course
from flows.report.common.legends import ACTIONS
from flows.report.common.survey_phrases import (
    format_index,
    format_interval,
    format_work,
    missing_columns,
    rules_sentence,
)
from flows.report.places.surveyed import RankedLocality, SurveyedPlaces, surveyed_subject
from grids.tables.localities import SAME_PLACE_KM
from grids.tables.surveys import Period
from regionalsim.core.words import MISSING_NUMBER, NO_TEXT, Words, text
from regionalsim.models.good_dates import good_dates
from regionalsim.models.plan_layout import dates_in_words, reduction_in_words
from regionalsim.models.species import TimingPhrases

COURSES = {
    Course.FELL: text("survey.course.fell"),
    Course.UNCLEAR: text("survey.course.unclear"),
    Course.ROSE: text("survey.course.rose"),
}
EVIDENCE = {
    Evidence.CURRENT: text("survey.evidence.current"),
    Evidence.SPRAYED_SINCE: text("survey.evidence.sprayed_since"),
    Evidence.MAYBE_SPRAYED: text("survey.evidence.maybe_sprayed"),
    Evidence.TOO_OLD: text("survey.evidence.too_old"),
    Evidence.NEVER_SURVEYED: text("survey.evidence.never"),
    Evidence.IN_DOUBT: text("survey.evidence.in_doubt"),
}


def format_period(period: Period | None, words: Words) -> str:
    """Return a day, a month or a year, as exactly as it is known."""
    if period is None:
        return MISSING_NUMBER
    if period.first == period.last:
        return words.date(period.first, "dd/MM/y")
    return words.date(period.first, "MM/y" if period.first.month == period.last.month else "y")


def action_phrase(one: Assessment, words: Words) -> str:
    """Return the action, with its date if it is not yet due."""
    if one.due:
        return words("survey.action.from", action=ACTIONS[one.action], date=words.date(one.due, "dd/MM/y"))
    return words(ACTIONS[one.action])


def reason_sentences(one: Assessment, rules: SurveyRules, words: Words) -> Iterator[str]:
    """Yield why the locality has its action."""
    share = words("amount.percent", number=words.number(rules.spray_all_percent, 4))
    if one.evidence is Evidence.IN_DOUBT:
        yield words("survey.why.in_doubt")
    elif one.evidence is Evidence.NEVER_SURVEYED:
        yield words("survey.why.never")
    elif one.evidence is Evidence.TOO_OLD:
        yield words("survey.why.too_old", count=rules.too_old_months)
    elif one.evidence is Evidence.MAYBE_SPRAYED:
        yield words("survey.why.maybe_sprayed")
    elif one.evidence is Evidence.SPRAYED_SINCE:
        yield words("survey.why.sprayed_since")
    elif one.action is Action.SPRAY_ALL:
        yield words("survey.why.reaches", share=share)
    elif one.action is Action.SPRAY_INFESTED:
        yield words("survey.why.below", share=share)
    else:
        yield words("survey.why.none_found")
    if one.to_spray and one.index.low < rules.spray_all_percent < one.index.high:
        yield words("survey.why.uncertain")


def survey_sentences(one: Assessment, words: Words) -> Iterator[str]:
    """Yield what the latest survey found, how that compares with the one before, and the last spray."""
    if latest := one.locality.latest:
        yield words(
            "survey.latest",
            when=f" ({format_period(latest.when, words)})" if latest.when else "",
            index=format_index(one.index.percent, words),
            infested=words.number(latest.infested, 0),
            inspected=words.number(latest.inspected, 0),
            interval=format_interval(one.index, words),
        )
    if one.course:
        yield words("survey.since_before", course=COURSES[one.course])
    if spray := one.locality.last_spray:
        yield words("survey.last_spray", when=format_period(spray, words))
    elif one.evidence is not Evidence.IN_DOUBT:
        yield words("survey.no_spray")
    elif latest is None:
        yield words("survey.none_usable")


def locality_work(one: Assessment, words: Words) -> Iterator[str]:
    """Yield the houses to visit and to spray and the team-days, if any work is due."""
    latest, houses = one.locality.latest, one.locality.houses
    if one.to_visit:
        yield words(
            "survey.amounts",
            visit=format_work(one.to_visit, one.is_undercounted, words),
            spray=format_work(one.to_spray, one.is_undercounted and one.to_spray > 0, words),
            days=format_work(one.team_days, one.is_undercounted, words),
        )
    if one.is_undercounted:
        yield words("survey.houses_unknown")
    if one.action is Action.SPRAY_INFESTED and latest and houses and houses > latest.inspected:
        yield words("survey.uninspected", count=houses - latest.inspected)


def good_dates_phrase(ranked: RankedLocality, issue: Issue, words: Words) -> str:
    """Return the model's good dates to spray, or "" if it has none."""
    subject = surveyed_subject(issue)
    benefit = issue.metadata.benefit(subject.topic.prefix) if subject else None
    if benefit is None or ranked.benefit is None:
        return ""
    return dates_in_words(benefit.dates, good_dates(ranked.benefit), words)


def timing_sentences(ranked: RankedLocality, issue: Issue, words: Words) -> Iterator[str]:
    """Yield the model's good dates to spray and what they achieve, or that a spray hardly works."""
    subject = surveyed_subject(issue)
    benefit = issue.metadata.benefit(subject.topic.prefix) if subject else None
    if subject is None or benefit is None or ranked.benefit is None:
        return
    good, advice = good_dates(ranked.benefit), subject.topic.advice
    cuts = ranked.benefit[np.flatnonzero(good)] if good.any() else ranked.benefit.max(keepdims=True).clip(0)
    cut = reduction_in_words(float(cuts.max()), words)
    if round(cuts.min()) != round(cuts.max()):
        cut = words("amount.range", least=round(cuts.min()), most=cut)
    dates, treatment = good_dates_phrase(ranked, issue, words), words(benefit.treatment or NO_TEXT)
    phrases = TimingPhrases(words("survey.this_locality"), dates, [cut], treatment, "")
    yield advice.timing(words, phrases) if good.any() else advice.hardly_works(words, phrases)
    if good.any() and not good.all():
        yield words("survey.do_not_wait")
    yield from map(words, benefit.warnings)


def row_problems(surveyed: SurveyedPlaces, point: int, words: Words) -> Iterator[str]:
    """Yield a sentence on each of a locality's bad rows, and on other localities with a name like its own."""
    locality = surveyed.localities[point].assessment.locality
    for row in locality.rows:
        if cells := surveyed.rows.bad_cells.get(row):
            problem = " ".join(words(bad_cell_text(one)) for one in cells)
            yield words("survey.bad_line", line=str(surveyed.line(row)), problem=problem)
    if locality.has_namesake:
        yield words("survey.namesake", km=words.number(SAME_PLACE_KM, 0))
    yield from map(words, look_alike_texts(surveyed.rows, [locality]))


def assumptions(surveyed: SurveyedPlaces, words: Words) -> list[str]:
    """Return the rules, and what was assumed for want of dates or of sprays."""
    read = set(surveyed.rows.read_as.values())
    missing = missing_columns(bool({"date", "year"} & read), "last spray" in read, words)
    return [*missing, rules_sentence(surveyed.rules, words)]
