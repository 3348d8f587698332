"""What ends an algorithm early."""

from __future__ import annotations

from typing import Any


class PluginError(Exception):
    """Its text, in the user's language, has the cause and the fix. `details` are for whoever supports the user."""

    def __init__(self, text: str, details: str = "") -> None:
        super().__init__(text)
        self.details = details


class LifegisError(PluginError):
    """An error of lifegis's own. `message` has its `key`, `text` and `values`."""

    def __init__(self, message: dict[str, Any], details: str = "") -> None:
        super().__init__(message["text"], details)
        self.message = message


class Canceled(Exception):
    """The user pressed Cancel, and whatever was running has been stopped."""
