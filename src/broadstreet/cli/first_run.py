"""Compiling the demo's kernels on two cores, since one process compiles one kernel at a time."""

import subprocess
import sys
from contextlib import ExitStack, suppress

import numpy as np

from broadstreet import interaction, temporal
from broadstreet.cli.terminal import on_first_compile
from broadstreet.data.points import Points
from broadstreet.inference.streams import Streams
from broadstreet.report.figures import style
from broadstreet.scan._models import Permutation
from broadstreet.scan._nulls import Multinomial
from broadstreet.scan._shapes import Ellipses
from broadstreet.scan._time_windows import TimeWindows

# The scan's search takes as long to compile as all the rest together.
_COMPILE_SEARCH = "import broadstreet as bs; bs.scan.temporal({'time': [1, 2], 'count': [70, 30]})"
_MOST_SECONDS = 300


def compile_ahead() -> None:
    """Use each kernel on toy data. If that compiles, another process compiles the search."""
    others: list[subprocess.Popen[bytes]] = []
    with ExitStack() as cleanup:

        def start_other() -> None:
            with suppress(OSError):  # The search is then compiled here, when it is needed.
                words, quiet = [sys.executable, "-P", "-c", _COMPILE_SEARCH], subprocess.DEVNULL
                other = subprocess.Popen(words, stdin=quiet, stdout=quiet, stderr=quiet)
                others.append(cleanup.enter_context(other))
                cleanup.callback(other.kill)

        with on_first_compile(start_other):
            _use_other_kernels()
        for other in others:
            style.figure("").add_scatter().add_bar().to_json()  # Plotly loads while we wait.
            with suppress(subprocess.TimeoutExpired):
                other.wait(_MOST_SECONDS)


def _use_other_kernels() -> None:
    """tests/cli/test_first_run.py names any kernel of the demo that is missing here."""
    steps, streams = np.arange(12), Streams.of(1, range(1))
    Ellipses(Points(np.eye(2)), None, np.inf, True).sequences(range(1), np.ones(2), 1.0)
    table = np.zeros((1, 4), dtype=np.int32)
    Multinomial.over(1, steps[:4], np.ones(4)).draw(streams, table)
    dated = Permutation.of_records(np.array([[0, 0], [0, 1], [0, 1], [1, 1]]), (2, 2))
    dated.null(TimeWindows(2, 0, 1, 1, 1, 1, False)).draw(streams, table)
    interaction.knox({"x": steps, "y": steps, "time": steps}, distance=2, time=2, replicates=9)
    temporal.cusum(np.tile([1, 9, 0, 4, 14, 2], 10), replicates=9)
