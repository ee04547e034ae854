"""Writing to consoles and pipes, and turning failures into messages and exit statuses."""

import codecs
import errno
import io
import os
import sys
import textwrap
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from broadstreet._errors import InputError

BAD_INPUT = 2
INTERRUPTED = 130

_WIDTH = 100
_RESPELLING = "broadstreet-respell"
_PLAIN = {"−": "-", "–": "-", "—": "-", "≤": "<=", "≥": ">=", "×": "x", "±": "+/-", "’": "'"}
_PLAIN |= {"Σ": "sum", "√": "sqrt", "²": "^2", "³": "^3", "·": "*", "χ": "chi", "≠": "!="}
# A cell of a file must not be able to move the cursor or retitle the window.
_CONTROLS = dict.fromkeys({*range(32), *range(127, 160)} - {ord("\n"), ord("\t")}, " ")


def say(text: str) -> None:
    """Write a result to standard output."""
    _write(sys.stdout, text)


def tell(text: str, label: str = "") -> None:
    """Write a remark to standard error; wrapped for a person, on one line for a log."""
    line = f"{label}: {text}" if label else text
    if sys.stderr is not None and sys.stderr.isatty():
        line = wrap(line)
    _write(sys.stderr, line)


def wrap(text: str) -> str:
    from shutil import get_terminal_size

    width = max(40, min(get_terminal_size().columns - 1, _WIDTH))
    options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    lines = text.splitlines()
    return "\n".join(textwrap.fill(t, width, subsequent_indent="  ", **options) for t in lines)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:  # pythonw, and some schedulers, have no console
        return
    try:
        print(text.translate(_CONTROLS), file=stream, flush=True)
    except OSError as error:
        _discard(stream)
        if stream is sys.stdout and not _is_closed_pipe(error):
            raise


def _is_closed_pipe(error: OSError) -> bool:
    """Windows reports a closed pipe as an invalid argument."""
    return error.errno in (errno.EPIPE, errno.EINVAL) and error.filename is None


def _discard(stream: TextIO) -> None:
    """Send the rest nowhere, so that neither later lines nor the final flush fail."""
    with suppress(OSError, ValueError):
        nowhere = os.open(os.devnull, os.O_WRONLY)
        try:
            os.dup2(nowhere, stream.fileno())
        finally:
            os.close(nowhere)


def survive_code_pages() -> None:
    """Respell what the console's code page lacks, instead of failing on it."""
    codecs.register_error(_RESPELLING, _respell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_RESPELLING)


def _respell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letter = error.object[error.start]
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _PLAIN.get(letter) or bare or "?", error.start + 1


@contextmanager
def failures_as_messages() -> Iterator[None]:
    """The one place where exceptions become messages. Any other exception is a bug."""
    try:
        yield
    except KeyboardInterrupt:
        tell("Stopped.")
        raise SystemExit(INTERRUPTED) from None
    except (InputError, OSError, MemoryError) as error:
        if isinstance(error, OSError) and _is_closed_pipe(error):
            _discard(sys.stdout)
            raise SystemExit(0) from None
        tell(_explain(error), "Error")
        raise SystemExit(BAD_INPUT) from None


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return (
            "This computer ran out of memory. Close other programs, or make the job smaller: "
            "fewer --workers, a shorter study period or a coarser --unit."
        )
    if isinstance(error, OSError):
        return (
            f"Cannot use {error.filename or 'a file'}: {error.strerror or error}. Check its name, "
            "that it is not open in another program, and that the disk is not full."
        )
    return str(error)


@contextmanager
def on_first_compile(action: Callable[[], object]) -> Iterator[None]:
    """Act once if Numba starts to compile. Loading from its cache does not count."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        has_acted = False

        def on_start(self, _: object) -> None:
            if not self.has_acted:
                self.has_acted = True
                action()

        def on_end(self, _: object) -> None:
            """Only the start matters."""

    with event.install_listener("numba:compile", Listener()):
        yield


def say_compiling() -> None:
    tell("Compiling fast code for this computer. This happens only on a method's first run.")
