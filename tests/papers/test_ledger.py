import random
import re
from pathlib import Path

import numpy as np
import pytest
from flint import arb_mat

import exactfluid as ef
from exactfluid.checking.relations import split_relations
from exactfluid.files.writing.errata import write_findings
from exactfluid.papers.barbot_sericola_kernels import entry


@pytest.fixture(scope="module")
def findings():
    return ef.verify()


def changes(statement):
    """Each relation of a statement, made false: an inequality is turned round, and an equation's right side moved."""
    if not re.search("[<=>]", statement):
        return [f"8/7*({statement})"]
    turned = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}
    return [
        f"{left} = 8/7*({right}) + 1/1009" if relation == "==" else f"{left} {turned[relation]} {right}"
        for left, relation, right in split_relations(statement)
    ]


def test_each_true_statement_is_refuted_once_it_is_changed(findings):
    for claim in (finding.claim for finding in findings if not finding.claim.same_as):
        for changed in changes(claim.correction or claim.printed):
            assert claim.test(changed).verdict == "refuted", (claim.id, changed)


def test_a_repeated_statement_says_which_it_repeats(findings):
    by_id, seen = {finding.claim.id: finding for finding in findings}, {}
    for finding in findings:
        first = seen.setdefault(finding.claim.test, finding.claim.id)
        assert finding.claim.same_as == (None if first == finding.claim.id else first)
    assert by_id["barbot-sericola/eq-11"].grounds.startswith("the same as lemma-3.4: ")


def test_the_theorems_are_proved_once_corrected(findings):
    proved = {found.claim.id for found in findings if found.corrected and found.corrected.verdict == "proved"}
    assert {"barbot-sericola/theorem-3.8", "barbot-sericola/theorem-4.1", "ammar/theorem-1"} <= proved
    proved = {found.claim.id for found in findings if found.verdict == "proved"}
    assert {"barbot-sericola/lemma-2.2", "barbot-sericola/lemma-2.3"} <= proved


def test_the_boundary_conditions_fail_with_other_modes(monkeypatch):
    noise = random.Random(0)

    def sign(matrix):
        return arb_mat([[noise.random() for _ in row] for row in matrix.tolist()])

    monkeypatch.setattr("exactfluid.solvers.reference.jumps._sign", sign)
    found = ef.verify("tzenova-adan-kulkarni/eq-4.6", "tzenova-adan-kulkarni/eq-4.9")
    assert [finding.verdict for finding in found] == ["refuted", "refuted"]


@pytest.mark.parametrize("general", [False, True])
def test_the_kernels_far_from_the_corner_are_those_of_a_long_matrix(general):
    p, p_0, r, t = 0.2, 0.3, 1.5, 0.2
    at = {"p": p, "p_0": p_0, "r": r, "c": 1, "t": t}
    generator = np.diag([p] * 39, 1) + np.diag([1 - p] * 39, -1) - np.eye(40)
    generator[0, :2] = np.array([-1, 1]) * (p_0 if general else p)
    key = np.eye(40) + generator / np.array([-1] + [r - 1] * 39) * (r - 1)
    kernel = np.linalg.inv(np.eye(40) - t / (1 + p * (1 - p) * t**2) * key)
    for i, j in ((0, 5), (1, 3), (4, 0), (5, 1), (3, 3), (3, 6), (6, 4)):
        value = entry(general, i, j)
        assert float(value.subs({free: at[free.name] for free in value.free_symbols})) == pytest.approx(
            kernel[i, j], rel=1e-9, abs=0
        )


@pytest.mark.parametrize(("right", "verdict"), [("(1 + a)^n", "proved"), ("(1 + a)^n + binomial(n, 12)", "refuted")])
def test_a_claim_of_ones_own_is_decided_for_all_whole_numbers(right, verdict):
    statement = f"Sum(binomial(n, k)*a^k, (k, 0, n)) = {right}"
    assert ef.verify(ef.Claim.relation("mine/eq-1", "", statement, symbols="a", whole={"n": 0}))[0].verdict == verdict


def test_each_statement_holds_or_has_a_correction_that_does(findings):
    assert len({finding.claim.id for finding in findings}) == len(findings)
    for finding in findings:
        assert finding.is_settled, finding
        assert (finding.verdict == "refuted") == (finding.claim.correction is not None), finding


def test_the_page_of_errata_is_current(findings):
    page = (Path(__file__).parents[2] / "docs" / "errata.md").read_text(encoding="utf-8")

    def verdicts(text):
        """Any counterexample will do, and the grounds may be worded afresh."""
        return re.sub(r"(?m)(?<=Counterexample).*?(?= The correction is|$)|(?<=proved|hecked): .*", "", text)

    current = write_findings(findings, "markdown")
    assert verdicts(page) == verdicts(current), "run: exactfluid verify --format markdown > docs/errata.md"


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
