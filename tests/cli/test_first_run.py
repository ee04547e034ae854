"""`first_run` names the demo's kernels by hand. One that it missed would compile on one core."""

import json
import subprocess
import sys

# A fresh process, since other tests have used kernels in this one.
SCRIPT = """
import json
from numba.core.dispatcher import Dispatcher
from broadstreet.cli import first_run, main

# Only calls from Python count: what a kernel calls is loaded or not, as the cache is cold or warm.
used, load = set(), Dispatcher._compile_for_args
def record(kernel, *arguments):
    types = [str(kernel.typeof_pyval(argument)) for argument in arguments]
    used.add(f"{kernel.__module__}.{kernel.__name__}{types}")
    return load(kernel, *arguments)
Dispatcher._compile_for_args = record

first_run._use_other_kernels()
exec(first_run._COMPILE_SEARCH)
ahead = set(used)
assert main(["demo", "--json"]) == 0
print(json.dumps([sorted(ahead), sorted(used - ahead)]))
"""


def test_the_demo_needs_no_kernel_that_was_not_compiled_ahead(tmp_path):
    words = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr
    ahead, missed = json.loads(done.stdout.splitlines()[-1])
    assert ahead
    assert missed == [], "use these in first_run._use_other_kernels"
