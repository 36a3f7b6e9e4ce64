"""Showing pictures and progress inline, if a notebook's kernel is running this."""

import html
import sys
from pathlib import Path
from typing import Any


def _display() -> Any:
    """IPython's module for it, or None."""
    ipython: Any = sys.modules.get("IPython")
    if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
        return None
    return sys.modules.get("IPython.display")


def is_running() -> bool:
    return _display() is not None


def show(path: Path) -> None:
    if (display := _display()) and path.suffix.lower() in (".png", ".jpg", ".gif"):
        display.display(display.Image(filename=str(path), retina=path.suffix.lower() != ".gif"))
    elif display and path.suffix.lower() == ".svg":
        display.display(display.SVG(filename=str(path)))
    elif display and path.suffix.lower() == ".mp4":
        display.display(display.Video(filename=str(path), embed=True))


class Bar:
    """It needs no widgets, and stays in the saved notebook."""

    def __init__(self) -> None:
        self._handle: Any = None

    def move(self, share: float, text: str) -> None:
        markup = f'<progress value="{share:.3f}"></progress> {html.escape(text)}'
        shown = {"text/html": markup, "text/plain": f"{share:4.0%} {text}"}
        if self._handle is None:
            self._handle = _display().display(shown, raw=True, display_id=True)
        else:
            self._handle.update(shown, raw=True)
