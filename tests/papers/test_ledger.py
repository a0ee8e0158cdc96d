from pathlib import Path

import pytest

import exactfluid as ef
from exactfluid.files.errata import write_findings


@pytest.fixture(scope="module")
def findings():
    return ef.verify()


def test_each_statement_holds_or_has_a_correction_that_does(findings):
    assert len({finding.claim.id for finding in findings}) == len(findings)
    for finding in findings:
        assert finding.is_settled, finding
        assert (finding.verdict == "refuted") == (finding.claim.correction is not None), finding


def test_the_page_of_errata_is_current(findings):
    page = (Path(__file__).parents[2] / "docs" / "errata.md").read_text(encoding="utf-8")
    assert page == write_findings(findings, "markdown"), "run: exactfluid verify --format markdown > docs/errata.md"


def test_the_errata_compile(findings, compile_latex):
    compile_latex(write_findings(findings, "latex"))


def test_the_command_takes_papers_and_claims(run):
    outcome = run("verify", "ammar/table-2", "sericola-tuffin/eq-3", "--format", "json")
    assert (outcome.status, [claim["verdict"] for claim in outcome.json["claims"]]) == (0, ["refuted", "checked"])
    assert outcome.json["claims"][0]["counterexample"]["true"]["value"].startswith("0.04023")
    assert "did you mean 'table-2'" in run("verify", "ammar/table2").err


def test_a_wrong_correction_is_not_settled():
    claim = ef.Claim.relation(
        "mine/eq-1", "A square.", "(a + b)^2 = a^2 + b^2", "(a + b)^2 = a^2 + a*b + b^2", symbols="a b"
    )
    (finding,) = ef.verify(claim)
    assert (finding.verdict, finding.corrected.verdict, finding.is_settled) == ("refuted", "refuted", False)


def test_theorem_3_8_is_refuted_within_the_papers_own_assumption(findings):
    (point,) = (found.printed.counterexample.point for found in findings if found.claim.id.endswith("theorem-3.8"))
    assert point["a"] <= point["beta"]


@pytest.mark.parametrize(("statement", "given"), [("a < b", "a <= b"), ("a < b", "a = b"), ("a != b", "a < b")])
def test_relations_that_would_be_misread_are_refused(statement, given):
    with pytest.raises(ef.InputError):
        ef.verify(ef.Claim.relation("mine/eq-1", "", statement, symbols="a b", given=given))


def test_nothing_is_proved_from_a_contradiction():
    (finding,) = ef.verify(ef.Claim.relation("mine/eq-1", "", "a < b", symbols="a b", given="a < b; b < a"))
    assert finding.verdict == "undecided"
