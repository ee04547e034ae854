"""A progress bar on standard error, shown only once work has proved slow."""

import threading
import time
from types import TracebackType
from typing import Any, Self

_PATIENCE_SECONDS = 1.0
_screen = threading.Lock()  # Work inside other work draws no second bar.


class ProgressBar:
    """Call `show` now and then from the thread that waits for the work."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._started = time.monotonic()
        self._owns_screen = False
        self._bar: Any = None

    def __enter__(self) -> Self:
        self._owns_screen = _screen.acquire(blocking=False)
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        if self._bar is not None:
            self._bar.stop()
        if self._owns_screen:
            _screen.release()

    def show(self, fraction: float) -> None:
        if not self._owns_screen or time.monotonic() - self._started < _PATIENCE_SECONDS:
            return
        if self._bar is None:
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress

            console = Console(stderr=True)
            hidden = not (console.is_terminal or console.is_jupyter)
            self._bar = Progress(
                console=console, transient=True, disable=hidden, redirect_stdout=False
            )
            self._bar.add_task(escape(self._label), total=1.0)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=fraction)
