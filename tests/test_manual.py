"""The examples in the manual and the docstrings run, and its commands use options that exist."""

import doctest
import inspect
import re
import shlex
from pathlib import Path

import pytest

import broadstreet as bs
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


DOCUMENTED = {
    f"{module.__name__}.{name}": value
    for module in (bs, bs.scan, bs.temporal, bs.spatial, bs.interaction, bs.risk)
    for name in module.__all__
    if callable(value := getattr(module, name)) and ">>>" in (value.__doc__ or "")
}


@pytest.mark.parametrize("name", DOCUMENTED)
def test_docstring_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    value = DOCUMENTED[name]
    names = dict(vars(inspect.getmodule(value)))
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(value), names, name, None, None)
    assert doctest.DocTestRunner().run(example).failed == 0
