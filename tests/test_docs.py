"""Run the examples of the README and the manual. In shown output, `...` stands for any text."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

import exactfluid as ef
from exactfluid.exact import limits

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: title=\"(.*?)\")?\n(.*?)^```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_console(text, run):
    for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        program, *words = shlex.split(command.replace("\\\n", " "), comments=True)
        if program == "exactfluid":
            outcome = run(*words)
            assert outcome.status in (0, 1) or outcome.err.strip() in shown, outcome.err
            printed = outcome.out or outcome.err
            assert not shown.strip() or doctest.OutputChecker().check_output(shown, printed, FLAGS), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_as_shown(page, run, model_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"ef": ef}
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(text, encoding="utf-8")
        if language == "console":
            run_console(text, run)
        elif language == "toml":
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
