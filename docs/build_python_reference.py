"""Rebuild docs/python.md from the docstrings of the public names.

Run it from the repository's root: python -m docs.build_python_reference
"""

import inspect
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import grids
import regionalsim.api
import regionalsim.transmission

PAGE = Path(__file__).with_name("python.md")
PACKAGES = (regionalsim, regionalsim.transmission, grids)
LISTS = ("Parameters", "Attributes", "Returns", "Raises", "Warns")


def public_names() -> dict[str, Any]:
    """Package by package, functions first."""
    return {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in PACKAGES
        for name in sorted(package.__all__, key=lambda name: (name[0].isupper(), name))
    }


def members(owner: type) -> dict[str, Any]:
    """The public methods and properties that a class defines itself."""
    return {
        name: member
        for name, member in vars(owner).items()
        if not name.startswith(("_", "model_"))
        and (inspect.isfunction(member) or isinstance(member, property))
    }


def sections(documented: Any) -> dict[str, str]:
    """A numpydoc docstring by heading. The text before the first is under ""."""
    parts = ["", *re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(documented.__doc__ or ""))]
    return {heading: text.strip() for heading, text in zip(parts[::2], parts[1::2], strict=True)}


def _bullets(text: str) -> Iterator[str]:
    for entry in re.split(r"\n(?=\S)", text):
        head, _, description = entry.partition("\n")
        name, _, kind = head.partition(" : ")
        label = f"`{name}` ({kind})" if kind else f"`{name}`"
        lines = [line.strip() for line in description.splitlines() if line.strip()]
        yield f"- {label}: " + "\n  ".join(lines) if lines else f"- {label}"


def _markdown(documented: Any) -> Iterator[str]:
    for heading, text in sections(documented).items():
        if heading:
            yield f"**{heading}**"
        if heading in LISTS:
            yield "\n".join(_bullets(text))
            continue
        for paragraph in text.split("\n\n"):
            yield f"```pycon\n{paragraph}\n```" if paragraph.startswith(">>>") else paragraph


def _call(name: str, function: Callable[..., Any]) -> str:
    arguments = inspect.signature(function).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in arguments if one.name != "self"]
    return f"```python\n{name}{inspect.Signature(bare)}\n```"


def _entry(name: str, documented: Any, level: str = "##") -> Iterator[str]:
    yield f"{level} `{name}`"
    short_name = name.rpartition(".")[2]
    if inspect.isfunction(documented):
        yield _call(short_name, documented)
    yield from _markdown(documented)
    if inspect.isclass(documented):
        for member_name, member in members(documented).items():
            yield from _entry(f"{short_name}.{member_name}", member, "###")


def page() -> str:
    blocks = [
        "# Python reference",
        "<!-- Made from the docstrings by `python -m docs.build_python_reference`. Edit those. -->",
        "## Weather and maps",
        *_markdown(regionalsim.api),
    ]
    for name, documented in public_names().items():
        blocks += _entry(name, documented)
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
