"""What the command line prints for another program: one JSON object a line."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from lifegis.messages import Language, Message

if TYPE_CHECKING:
    from lifegis.output.results import Results
    from lifegis.study.draft import Draft


class Stream:
    """The counterpart of `Terminal` under `--progress json`.

    Parameters
    ----------
    language
        Of each event's `text`.
    """

    def __init__(self, language: Language = "en") -> None:
        self.language: Language = language

    def show_error(self, message: Message) -> None:
        """Tell why a command stopped."""
        self._send("error", key=message.key, text=self._text(message))

    @contextmanager
    def progress(self) -> Iterator[Callable[[str, int, int], None]]:
        """Give a `progress` for `run` or `check`."""

        def report(stage: str, done: int, total: int) -> None:
            self._send("progress", stage=str(stage), text=self._text(stage), done=done, total=total)

        yield report

    def show_run(self, results: "Results", folder: Path) -> None:
        """Tell that a run has written its results."""
        self._send("done", folder=str(folder.resolve()), notes=[self._text(note) for note in results.warnings])

    def show_check(self, results: "Results", folder: Path) -> None:
        """Tell that a check has written its audit."""
        self._send("done", folder=str(folder.resolve()), blockers=[self._text(fault) for fault in results.blockers])

    def show_draft(self, draft: "Draft") -> None:
        """Tell that `init` has written a study."""
        self._send("done", study=str(draft.path.resolve()), to_do=[self._text(task) for task in draft.to_do])

    def _send(self, event: str, **content: object) -> None:
        print(json.dumps({"event": event, **content}), flush=True)

    def _text(self, text: str) -> str:
        return text.text(self.language) if isinstance(text, Message) else text
