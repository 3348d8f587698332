"""The flags that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from lifegis.messages import Language

# Exit statuses.
BAD_INPUT = 2
NOT_WRITTEN = 1


class Format(StrEnum):
    """The formats that --export takes."""

    shapefile = "shapefile"
    geojson = "geojson"


class LanguageName(StrEnum):
    """The languages that --language takes."""

    en = "en"
    ja = "ja"


class ProgressStyle(StrEnum):
    """Whom a command speaks to: a person, or another program."""

    text = "text"
    json = "json"


Study = Annotated[Path, typer.Argument(help="The study file.", metavar="STUDY")]
Threads = Annotated[int | None, typer.Option(min=1, max=1024, help="Threads to use. Default: every core.", metavar="N")]
Exports = Annotated[list[Format] | None, typer.Option(help="Also write the layers in this format. May be repeated.")]
Force = Annotated[
    bool, typer.Option("--force", help="Replace files that lifegis did not write, or that have changed since.")
]
ProgressFlag = Annotated[
    ProgressStyle, typer.Option("--progress", help="json prints one JSON object a line, for another program to read.")
]


def output_flag(text: str, metavar: str = "DIR") -> Any:
    """The flag --output, with its help."""
    return typer.Option("--output", "-o", help=text, metavar=metavar)


def language_of(name: LanguageName | None) -> Language | None:
    """The value of --language, as the library takes it."""
    if name is None:
        return None
    return "ja" if name is LanguageName.ja else "en"
