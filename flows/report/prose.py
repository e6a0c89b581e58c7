"""The bulletin's sentences, written from the numbers."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flows.issue.published import Issue
from flows.issue.skill import MARKS
from flows.report.summary import HIGH, Summary, well_covered
from flows.words import DRUGS, Words
from regionalsim.core.variables import Text

# Per cent: a smaller change is called steady, and a smaller benefit is not worth advising.
STEADY, WORTHWHILE = 10, 5
NAMED = 4
MANY_ARRESTED = 15_000  # larvae per calf


@dataclass(frozen=True)
class Prose:
    """For one indicator, over the country or one province."""

    issue: Issue
    summary: Summary
    words: Words
    province: str | None

    @property
    def whole(self) -> pd.Series:
        rows = self.summary.level("provinces")
        return rows[rows["name"] == self.province].iloc[0] if self.province else self.summary.table.iloc[0]

    def _in_region(self, level: str, column: str) -> pd.DataFrame:
        """Cells on the region's edge also give values to its neighbours, which are not named."""
        rows, inside = self.summary.level(level), self.issue.provinces(self.summary.subject)
        wanted = [self.province] if self.province else [*inside, ""]
        return well_covered(rows[rows[column].isin(wanted)])

    @property
    def districts(self) -> pd.DataFrame:
        return self._in_region("districts", "province")

    @property
    def parts(self) -> pd.DataFrame:
        """The places to name: provinces of the country, or districts of a province."""
        return self.districts if self.province else self._in_region("provinces", "name")

    def by_need(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Highest first, by the larger of the value now and in the first outlook."""
        columns = ["value", *(f"value_{lead}" for lead in self.summary.leads[:1])]
        return rows.loc[rows[columns].max(axis=1).sort_values(ascending=False, kind="stable").index]

    def _names(self, rows: pd.DataFrame, by: str) -> str:
        return self.words.listed(list(rows.sort_values([by, "value"], ascending=False)["name"][:NAMED]))

    def now(self) -> str:
        words, whole = self.words, self.whole
        if whole["share_high"] == 0:
            return words(
                "No modelled area is at high risk; low is not none.",
                "Ninguna zona modelada tiene riesgo alto; bajo no es nulo.",
            )
        share = (
            words.percent(whole["share_high"])
            if whole["share_high"] >= 1
            else words("under 1%", "menos del 1\xa0%")
        )
        text = words(
            f"Risk is high or very high in {share} of the modelled area",
            "El riesgo es alto o muy alto en "
            f"{'el ' * bool(whole['share_high'] >= 1)}{share} del área modelada",
        )
        if len(worst := self.parts[self.parts["share_high"] >= 10]):
            worst = worst.assign(share_high=worst["share_high"].round())
            text += words(", above all in ", ", sobre todo en ") + self._names(worst, "share_high")
        if whole.get("exposed", 0) > 0:
            count = words.roughly(whole["exposed"])
            count += " de" * count.endswith(("millón", "millones"))
            cattle = self.summary.subject.subject == "pasture"
            who = words("cattle", "bovinos") if cattle else words("dwellings", "viviendas")
            text += words(
                f". About {count} {who} are in those areas", f". Hay cerca de {count} {who} en esas zonas"
            )
        return text + "."

    def trend(self) -> str:
        words, whole, change = self.words, self.whole, self.whole["change_percent"]
        size = words.percent(abs(change))
        if not abs(change) >= STEADY:
            text = words("The mean hardly changed in 30 days", "La media casi no cambió en 30 días")
        elif change > 0:
            text = words(f"The mean rose {size} in 30 days", f"La media subió un {size} en 30 días")
        else:
            text = words(f"The mean fell {size} in 30 days", f"La media bajó un {size} en 30 días")
        if pd.notna(above := whole.get("share_above_normal")):
            share = words.percent(above)
            text += words(
                f", and {share} of the area is above normal for the season",
                f", y el {share} del área supera lo normal para la época",
            )
        rising = self.parts[(self.parts["change_percent"] >= STEADY) & (self.parts["class"] > 1)]
        if len(rising):
            text += words(". It is rising most in ", ". Sube más en ") + self._names(rising, "change")
        return text + "."

    def _ahead(self) -> np.ndarray:
        return self.summary.course[self.whole.name, self.issue.data.indexes["time"] >= self.issue.date]

    def outlook(self) -> str:
        if not self.summary.leads:
            return self.words("This issue has no outlook.", "Esta edición no incluye perspectiva.")
        words, lead = self.words, self.summary.leads[0]
        now, then = self._ahead()[[0, lead]]
        change = 100 * (then / now - 1) if now else 0
        way = Text("stay about the same", "se mantenga")
        if abs(change) >= STEADY:
            size = words.percent(abs(change))
            way = (
                Text(f"rise {size}", f"suba un {size}")
                if change > 0
                else Text(f"fall {size}", f"baje un {size}")
            )
        text = words(
            f"In {lead} days the mean is expected to {way.en}",
            f"A {lead} días se espera que la media {way.es}",
        )
        entering = self.parts[(self.parts["class"] < HIGH) & (self.parts[f"class_{lead}"] >= HIGH)]
        if len(entering):
            names = self._names(entering, f"value_{lead}")
            text += words(f", and risk to become high in {names}", f" y que el riesgo pase a alto en {names}")
        verdict = self.issue.skill(self.summary.subject, lead)
        return text + (f" ({words(MARKS[verdict])})." if verdict in MARKS else ".")

    def _benefit(self) -> np.ndarray | None:
        """Per cent by month, averaged over the provinces in view."""
        found = json.loads(self.issue.attrs["monthly_benefit"]).get(self.summary.subject.subject, {})
        rows = [row for name, row in found.items() if self.province in (None, name)]
        return np.mean(rows, axis=0) if rows else None

    def timing(self) -> str | None:
        """What acting on the first of next month achieves, against the best month."""
        benefit, words = self._benefit(), self.words
        if benefit is None or benefit.max() < WORTHWHILE:
            return None
        coming, best = self.issue.date.month % 12, int(benefit.argmax())
        month, cut = words.month(coming + 1), words.percent(max(benefit[coming], 0))
        if self.summary.subject.subject == "pasture":
            drug = DRUGS[self.issue.attrs["advice_drug"]]
            text = words(
                f"In the model, where calves enter a clean paddock, one dose of {drug.en} at the start of "
                f"{month} cuts their yearly worm burden by {cut}",
                f"En el modelo, con terneros que entran a un potrero limpio, una dosis de {drug.es} a "
                f"comienzos de {month} reduce un {cut} su carga anual",
            )
        else:
            text = words(
                f"In the model, one spraying at the start of {month} each year cuts "
                f"the mean number of vinchucas by {cut}",
                f"En el modelo, un rociado cada año a comienzos de {month} "
                f"reduce un {cut} la media de vinchucas",
            )
        if best == coming:
            return text + words("; it is the best month.", "; es el mejor mes.")
        month, cut = words.month(best + 1), words.percent(benefit[best])
        return text + words(f"; the best month is {month} ({cut}).", f"; el mejor mes es {month} ({cut}).")

    def action(self) -> str:
        words, parts = self.words, self.parts
        columns = ["class", *(f"class_{lead}" for lead in self.summary.leads[:1])]
        urgent = self.by_need(parts[parts[columns].max(axis=1) >= HIGH])
        where = words.listed(list(urgent["name"][:NAMED])) or words(
            "the high-risk areas", "las zonas de riesgo alto"
        )
        if urgent.empty and self.whole["share_high"] == 0:
            return words("Keep up routine surveillance.", "Mantener la vigilancia de rutina.")
        if self.summary.subject.subject == "pasture":
            return words(
                f"Count eggs in calves' faeces before dosing, first in {where}.",
                f"Hacer recuentos de huevos (HPG) en terneros antes de tratar, primero en {where}.",
            )
        return words(
            f"Inspect houses and coops and spray those infested, first in {where}.",
            f"Inspeccionar viviendas y gallineros y rociar los infestados, primero en {where}.",
        )

    def _usual_year(self) -> Iterator[str]:
        if "normal50" not in self.summary.curves:
            return
        normal = pd.Series(self.summary.curves["normal50"][self.whole.name], self.issue.data.indexes["time"])
        by_month = normal.groupby(normal.index.month).mean().dropna()
        if len(by_month) == 12 and by_month.max() > by_month.min():
            months = self.words.month(by_month.idxmax()), self.words.month(by_month.idxmin())
            yield self.words(
                "In a normal year the mean is highest in {} and lowest in {}.",
                "En un año normal la media es máxima en {} y mínima en {}.",
            ).format(*months)

    def advice(self, arrested: float) -> Iterator[str]:
        """`arrested` is the mean of arrested larvae per calf, or NaN."""
        words = self.words
        yield self.action()
        if timing := self.timing():
            yield timing
        yield from self._usual_year()
        ahead = self._ahead()
        if 0 < (peak := int(ahead.argmax())) < len(ahead) - 1 and ahead[peak] > ahead[0] * (1 + STEADY / 100):
            when = words.day_and_month(self.issue.date + pd.Timedelta(days=peak))
            yield words(
                f"The outlook peaks around {when}.", f"La perspectiva alcanza su pico cerca del {when}."
            )
        if self.summary.subject.subject != "pasture":
            return
        if arrested >= MANY_ARRESTED:
            count = words.roughly(arrested)
            yield words(
                f"Untreated calves carry about {count} arrested larvae: watch for "
                "type II ostertagiosis when they resume.",
                f"Los terneros sin tratar llevan unas {count} larvas inhibidas: vigilar la "
                "ostertagiasis de tipo II cuando se reactiven.",
            )
        yield words(
            "Every dose selects for drug resistance, which the model leaves out; treat on veterinary advice.",
            "Cada dosis selecciona resistencia, que el modelo no incluye; "
            "tratar con asesoramiento veterinario.",
        )
