"""Runs the library's work on a thread of its own, so that the caller's stays free for Ctrl-C."""

import atexit
import inspect
import os
import queue
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import TypeVar

from . import _core
from ._progress import progress_bar

Outcome = TypeVar("Outcome")

# Some work cannot be cut short, such as NVRTC's. After this many seconds it is left to end alone.
PATIENCE = 1.5

_at_work: dict[threading.Thread, _core.Listener] = {}
_noted: set[str] = set()


class ShoalWarning(UserWarning):
    """What the command line prints after "warning:"."""


def warn(text: str) -> None:
    """Blames the first line that is not the package's own."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(text, ShoalWarning, stacklevel=level)


def note_once(text: str) -> None:
    """A loop of studies would otherwise repeat which device it uses."""
    if text not in _noted:
        _noted.add(text)
        print(f"note: {text}", file=sys.stderr)


def look_for_tools() -> None:
    _core.look_for_tools_in([f for f in sys.path if isinstance(f, str) and f.isprintable()])


def run(
    work: Callable[[_core.Listener], Outcome], note: Callable[[str], None] = note_once
) -> Outcome:
    """Warnings, notes and progress all reach the user from the calling thread."""
    look_for_tools()
    bar = progress_bar()
    events: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
    warned: list[str] = []
    outcome: Future[Outcome] = Future()

    def on_warning(text: str) -> None:
        warned.append(text)
        events.put(bar.clear)
        events.put(partial(warn, text))

    listener = _core.Listener(
        on_warning,
        lambda text: events.put(partial(note, text)),
        lambda share, line: events.put(partial(bar.update, share, line)),
        bar.redraws,
    )

    def carry_out() -> None:
        _at_work[threading.current_thread()] = listener
        try:
            outcome.set_result(work(listener))
        except BaseException as error:
            outcome.set_exception(error)
        del _at_work[threading.current_thread()]
        events.put(None)

    thread = threading.Thread(target=carry_out, name="shoal", daemon=True)
    try:
        thread.start()
        while (event := next_of(events)) is not None:
            event()
    except BaseException as error:
        listener.stop()
        if thread.is_alive():
            thread.join(PATIENCE)
        # Where the finished cells are kept.
        advice = [text for text in warned if text.startswith("interrupted: ")]
        if advice and isinstance(error, KeyboardInterrupt):
            raise KeyboardInterrupt(advice[0].removeprefix("interrupted: ")) from None
        raise
    finally:
        bar.clear()
    thread.join()
    if (failure := outcome.exception()) is not None:
        raise failure.with_traceback(None)
    return outcome.result()


def next_of(events: "queue.SimpleQueue[Outcome]") -> Outcome:
    while True:
        try:
            # A signal that lands on another thread does not end a wait.
            return events.get(timeout=0.05)
        except queue.Empty:
            continue


@atexit.register
def stop_all() -> None:
    """The library must not be at work while Python is taken down around it."""
    for thread, listener in list(_at_work.items()):
        listener.stop()
        thread.join()


os.register_at_fork(after_in_child=_at_work.clear)
