"""Run the examples of the README and the manual. In shown output, `...` stands for any text."""

import doctest
import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest

import exactfluid as ef
from exactfluid.exact import limits
from exactfluid.systems.quantities import QUANTITIES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: title=\"(.*?)\")?\n(.*?)^```", re.MULTILINE | re.DOTALL)
COVERAGE = runpy.run_path(ROOT / "docs" / "scripts" / "coverage_table.py")
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_console(text, run):
    """Give what the last command printed."""
    printed = ""
    for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        program, *words = shlex.split(command.replace("\\\n", " "), comments=True)
        if program == "exactfluid":
            outcome = run(*words)
            assert outcome.status in (0, 1) or outcome.err.strip() in shown, outcome.err
            printed = outcome.out or outcome.err
            assert not shown.strip() or doctest.OutputChecker().check_output(shown, printed, FLAGS), printed
    return printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_as_shown(page, run, model_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(ROOT / "examples")
    names, printed = {"ef": ef}, ""
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(text, encoding="utf-8")
        if language == "console":
            printed = run_console(text, run)
        elif language == "math":
            assert text == printed  # it is the command's LaTeX, typeset
        elif language == "toml" and "[[claim]]" not in text:
            assert ef.load(model_file(text))
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "pycon":
            test, runner = (
                doctest.DocTestParser().get_doctest(text, names, page.name, None, 0),
                doctest.DocTestRunner(optionflags=FLAGS),
            )
            assert runner.run(test, clear_globs=False).failed == 0
            names = test.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`|\$[^$\n]*\$", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_page_of_limits_is_current():
    rows = re.findall(r"\| ([\d,]+) \| `([A-Z_]+)` \|", (ROOT / "docs" / "limits.md").read_text(encoding="utf-8"))
    stated = {name: int(value.replace(",", "")) for value, name in rows}
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper()}


@pytest.mark.parametrize("kind", COVERAGE["KINDS"])
def test_the_table_of_coverage_is_current(kind):
    assert COVERAGE["row"](kind) in COVERAGE["PAGE"].read_text(encoding="utf-8"), "run docs/scripts/coverage_table.py"


def test_the_table_of_coverage_has_no_other_rows():
    table = COVERAGE["PAGE"].read_text(encoding="utf-8").split(COVERAGE["HEADER"])[1].partition("\n\n")[0]
    assert [row.split(" | ")[0].removeprefix("| ") for row in table.splitlines()] == list(COVERAGE["KINDS"])


def test_every_quantity_is_described():
    page = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    flags = [quantity.flag for quantity in QUANTITIES.values() if quantity.law in (None, "content")]
    assert [flag for flag in flags if not re.search(f"`--{flag}[ `]", page)] == []


def test_the_script_draws_a_path_that_follows_the_drifts():
    script = runpy.run_path(ROOT / "docs" / "scripts" / "sample_path.py")
    times, content = script["draw"](script["simulate"]()).axes[1].lines[0].get_data()
    assert set((np.diff(content) / np.diff(times)).round(6)) == {-1, 0, 2}
