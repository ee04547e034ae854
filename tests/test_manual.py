"""The manual's Python examples run, and its commands use options that exist."""

import re
import shlex
from pathlib import Path

import pytest

from broadstreet.cli.app import root

TOP = Path(__file__).parents[1]
PAGES = {
    path.name: path.read_text(encoding="utf-8")
    for path in [TOP / "README.md", *sorted((TOP / "docs").glob("*.md"))]
}
EXAMPLES = {n: re.findall(r"^```python\n(.*?)^```", t, re.M | re.S) for n, t in PAGES.items()}
COMMANDS = sorted(
    {
        line
        for text in PAGES.values()
        for line in re.findall(r"^broadstreet [a-z]+ .*--.*", text, re.M)
    }
)


@pytest.mark.parametrize("page", [name for name, blocks in EXAMPLES.items() if blocks])
def test_python_examples_run_and_show_something(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in EXAMPLES[page]:
        exec(compile(block, page, "exec"), names)
    assert capsys.readouterr().out or any(tmp_path.iterdir())


@pytest.mark.parametrize("line", [line for line in COMMANDS if " satscan " not in line])
def test_commands_use_real_options(line):
    words, command = shlex.split(line, comments=True)[1:], root()
    while hasattr(command, "get_command"):
        command = command.get_command(command.context_class(command), words.pop(0))
    known = {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
    assert {word for word in words if word.startswith("--")} <= known
