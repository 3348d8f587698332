"""`lifegis plugin`."""

from pathlib import Path
from typing import Annotated

import typer

from lifegis.cli.common import LanguageName, ProgressFlag, ProgressStyle, language_of, output_flag
from lifegis.cli.screens import speaking
from lifegis.messages import Message
from lifegis.stream import Stream


def plugin(
    output: Annotated[Path, output_flag("The zip to write.", "FILE")] = Path("lifegis.zip"),
    wheel: Annotated[
        Path | None, typer.Option(help="A wheel of lifegis for the zip to carry, and to set up from.", metavar="FILE")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a file that is not such a zip.")] = False,
    language: Annotated[LanguageName | None, typer.Option(help="Of what is printed. The plugin has both.")] = None,
    progress: ProgressFlag = ProgressStyle.text,
) -> None:
    """Write the QGIS plugin, for "Install from ZIP"."""
    with speaking(language_of(language), progress) as screen:
        from lifegis.cli.plugin_zip import write_plugin

        path = write_plugin(output, wheel=wheel, force=force)
        if isinstance(screen, Stream):
            screen.show_done(plugin=str(path.resolve()))
        else:
            screen.say(Message("stream.plugin_written", path=path))


def handshake() -> None:
    """Print a progress stream that does no work. Its `start` has the version and the protocol."""
    Stream().show_done()
