import runpy
import sys
from pathlib import Path

import pytest

SCRIPTS = sorted((Path(__file__).parents[1] / "derivations").glob("*.py"))


@pytest.fixture(scope="module", params=SCRIPTS, ids=lambda path: path.stem)
def document(request, tmp_path_factory):
    output = tmp_path_factory.mktemp("derivation") / "out.tex"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", [str(request.param), str(output)])
        runpy.run_path(str(request.param))
    return output.read_text(encoding="utf-8")


def test_it_ends_with_its_numeric_check(document):
    assert document.rpartition(r"\section*{")[2].startswith("Numeric check against the series")


def test_it_compiles_and_fits_the_page(document, compile_latex):
    compile_latex(document)
