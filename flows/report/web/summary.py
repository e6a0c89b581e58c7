"""Define the summary of an issue that its STAC item keeps for the front page and the feed."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel

from regionalsim.core.words import Language

LOGO, SUMMARY = "logo.png", "regionalsim:summary"
# How the sentence began that followed the warnings in an item's description.
FIRST_RELEASE_LIMIT = {"en": "The maps show", "es": "Los mapas muestran"}


class Summary(BaseModel):
    """An issue in a few lines of plain text."""

    language: Language
    title: str
    subtitle: str = ""
    agency: str = ""
    contact: str = ""
    warnings: list[str] = []
    introduction: list[str] = []  # what each species is
    headlines: list[tuple[str, str, str]] = []
    remarks: list[str] = []  # on the headlines
    actions: list[tuple[str, str]] = []
    limit: str
    maps: dict[str, str] = {}  # titles by file
    notice: str = ""  # the file that goes with the tables
    provinces: dict[str, str] = {}  # names by the file of their bulletin

    @classmethod
    def from_item(cls, item: Mapping[str, Any]) -> Self:
        """Return the summary in a STAC item. One of the first release has only a title, warnings and maps."""
        properties = item["properties"]
        if SUMMARY in properties:
            return cls.model_validate(properties[SUMMARY])
        description = properties["description"]
        language: Language = "en" if FIRST_RELEASE_LIMIT["en"] in description else "es"
        warnings, *limit = description.partition(FIRST_RELEASE_LIMIT[language])
        return cls(
            language=language,
            title=properties["title"],
            warnings=[warnings.strip()] if warnings else [],
            limit="".join(limit),
            maps={name: asset["title"] for name, asset in item["assets"].items() if name.endswith(".png")},
        )

    def heading(self, logo: str | None) -> dict[str, Any]:
        """Return what `page.html` needs for the top of a page, given the address of any logo."""
        shown = self.model_dump(include={"language", "title", "subtitle"})
        return shown | {"agency": {"name": self.agency, "contact": self.contact}, "logo": logo}
