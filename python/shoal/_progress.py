"""The progress bar: in a notebook, on a terminal, or as an occasional line in a log."""

import html
import sys
from typing import Any


class TextBar:
    def __init__(self) -> None:
        self.stream = sys.stderr
        self.redraws = self.stream is not None and self.stream.isatty()
        self.is_shown = False

    def update(self, share: float, line: str) -> None:
        if self.stream is not None:
            self.stream.write(f"\r{line}\x1b[K" if self.redraws else f"{line}\n")
            self.stream.flush()
            self.is_shown = self.redraws

    def clear(self) -> None:
        if self.is_shown:
            self.stream.write("\r\x1b[K")
            self.stream.flush()
            self.is_shown = False


class NotebookBar:
    """It is plain HTML, so it needs no widgets."""

    redraws = True

    def __init__(self) -> None:
        self.handle: Any = None

    def update(self, share: float, line: str) -> None:
        words = html.escape(line.partition("]")[2])
        shown = {
            "text/plain": line,
            "text/html": f'<progress value="{share:.4f}" style="width: 20em"></progress> {words}',
        }
        if self.handle is None:
            display = sys.modules["IPython.display"].display
            self.handle = display(shown, raw=True, display_id=True)
        else:
            self.handle.update(shown, raw=True)

    def clear(self) -> None:
        if self.handle is not None:
            self.handle.update({"text/plain": "", "text/html": ""}, raw=True)


def progress_bar() -> TextBar | NotebookBar:
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    return NotebookBar() if hasattr(shell, "kernel") else TextBar()
