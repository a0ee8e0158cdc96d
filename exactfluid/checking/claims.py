"""`Claim`: a statement as it is printed, with the test that decides it. Verdicts are computed, never stored."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from exactfluid.checking.formulas import check
from exactfluid.checking.relations import Case, RelationTest
from exactfluid.checking.verdict import Verdict


@dataclass(frozen=True)
class Claim:
    """A statement as it is printed, with the rule that judges it. `Claim.formula` and `Claim.relation` make one.

    Args:
        id: Its name, as `<paper>/<label>`.
        description: What the statement is about.
        printed: The statement, in plain text.
        test: Gives the verdict on the text `printed`, and by the same rule on the text `correction`.
        correction: What should have been printed, if the statement is wrong.
        let: Its abbreviations.
        same_as: The id of a claim that this one repeats under another label.

    Examples:
        >>> Claim.relation("mine/eq-1", "A square.", "(a + 1)^2 = a^2 + 2*a + 1", symbols="a").judge().verdict
        'proved'
    """

    id: str
    description: str
    printed: str
    test: Callable[[str], Verdict]
    correction: str | None = None
    let: Mapping[str, str] = field(default_factory=dict)
    same_as: str | None = None

    @classmethod
    def formula(
        cls,
        id: str,
        description: str,
        model: Any,
        quantity: str,
        printed: str,
        correction: str | None = None,
        *,
        let: Mapping[str, str] | None = None,
    ) -> Self:
        """A formula for a quantity of a model, in plain text, judged by `check`.

        Args:
            id: The claim's name, as `<paper>/<label>`.
            description: What the formula is about.
            model: A system, whose parameters may be symbols.
            quantity: A quantity as `check` takes it.
            printed: The formula.
            correction: The right formula, if that one is wrong.
            let: Abbreviations for both.

        Returns:
            The claim, which is not judged yet.

        Examples:
            >>> from exactfluid import load
            >>> Claim.formula("mine/eq-2", "The load.", load("mm1-symbolic"), "load", "lambda/mu").judge().verdict
            'refuted'
        """
        return cls(id, description, printed, lambda text: check(model, quantity, text, let=let), correction, let or {})

    @classmethod
    def relation(
        cls,
        id: str,
        description: str,
        printed: str,
        correction: str | None = None,
        *,
        cases: Callable[[], Iterable[Any]] | None = None,
        on: str = "",
        symbols: str = "",
        given: str = "",
        let: Mapping[str, str] | None = None,
        whole: Mapping[str, int] | None = None,
        variable: str = "",
    ) -> Self:
        """Equations or inequalities in the positive `symbols`, under the inequalities `given`.

        An equation with sums or integrals is proved by its generating function in the `whole` numbers, and by its
        Laplace transform in the `variable`.

        Args:
            id: The claim's name, as `<paper>/<label>`.
            description: What the statement is about.
            printed: Chains of relations, with semicolons between them.
            correction: The right statement, if that one is wrong.
            cases: Yields pairs of a description and the values of further names.
            on: What the cases cover, if that is less than the statement. The verdict is then at best "checked".
            symbols: The names of the positive symbols, with spaces between them.
            given: Strict inequalities that are assumed.
            let: Abbreviations.
            whole: The names of whole numbers with their first values, as in {"n": 0}.
            variable: The one of the symbols that is a level or a time.

        Returns:
            The claim, which is not judged yet.

        Raises:
            InputError: The variable is not among the symbols, or a first value is no whole number.

        Examples:
            >>> Claim.relation("mine/eq-3", "A bound.", "a/(a + b) < 1/2", symbols="a b", given="a < b").judge().verdict
            'proved'
        """
        tester = RelationTest(symbols, given, let, whole, variable)

        def test(text: str) -> Verdict:
            verdict = tester.verdict(text, [Case({}, {})] if cases is None else map(Case._make, cases()))
            if verdict.verdict == "proved" and not on:
                return replace(verdict, reason="by exact algebra" + _for_all(whole, variable))
            if not verdict:
                return verdict
            return replace(verdict, verdict="agrees", reason=f"{verdict.reason}, on {on or 'seeded points'}")

        return cls(id, description, printed, test, correction, let or {})

    def again(self, id: str) -> Self:
        """The same statement under another id, as where a lemma and its equation each have a number.

        Args:
            id: The other name.

        Returns:
            A claim that refers back to this one.

        Examples:
            >>> Claim.relation("mine/eq-4", "A sum.", "1 + 1 = 2").again("mine/lemma-1").same_as
            'mine/eq-4'
        """
        return replace(self, id=id, same_as=self.id)

    def judge(self) -> "Finding":
        """Test the statement and, if it has one, its correction.

        Returns:
            The verdicts on both.

        Raises:
            InputError: A text cannot be read.

        Examples:
            >>> finding = Claim.relation("mine/eq-5", "A sum.", "1 + 1 = 3", "1 + 1 = 2").judge()
            >>> finding.verdict, finding.is_settled
            ('refuted', True)
        """
        return Finding(self, self.test(self.printed), None if self.correction is None else self.test(self.correction))


@dataclass(frozen=True, repr=False)
class Finding:
    """The verdicts on a claim as printed, and on its correction.

    Attributes:
        claim: What was judged.
        printed: The verdict on the statement as printed.
        corrected: The verdict on its correction, if it has one.

    Examples:
        >>> Claim.relation("mine/eq-6", "A sum.", "1 + 1 = 2").judge()
        <mine/eq-6 proved: by exact algebra>
    """

    claim: Claim
    printed: Verdict
    corrected: Verdict | None

    @property
    def verdict(self) -> str:
        """One of "proved", "checked", "refuted" and "undecided", for the statement as printed.

        Examples:
            >>> Claim.relation("mine/eq-7", "A sum.", "1 + 1 = 3", "1 + 1 = 2").judge().verdict
            'refuted'
        """
        return _word(self.printed)

    @property
    def is_settled(self) -> bool:
        """Tell whether the statement holds or is refuted, and whether its correction, if any, holds.

        Examples:
            >>> Claim.relation("mine/eq-7", "A sum.", "1 + 1 = 3", "1 + 1 = 2").judge().is_settled
            True
        """
        return self.verdict != "undecided" and (self.corrected is None or bool(self.corrected))

    @property
    def grounds(self) -> str:
        """The counterexample or what was checked, and how the correction fares.

        Examples:
            >>> Claim.relation("mine/eq-7", "A sum.", "1 + 1 = 3", "1 + 1 = 2").judge().grounds
            '1 + 1: claimed 3, true 2; the correction is proved'
        """
        found = str(self.printed.counterexample or self.printed.reason)
        found = f"the same as {same.partition('/')[2] or same}: {found}" if (same := self.claim.same_as) else found
        return found if self.corrected is None else f"{found}; the correction is {_word(self.corrected)}"

    def __repr__(self) -> str:
        return f"<{self.claim.id} {self.verdict}: {self.grounds}>"

    def json(self) -> dict[str, Any]:
        """One entry of `verify --format json`.

        Returns:
            The claim and both verdicts, as plain data.

        Examples:
            >>> Claim.relation("mine/eq-7", "A sum.", "1 + 1 = 3", "1 + 1 = 2").judge().json()["correction"]["verdict"]
            'proved'
        """
        corrected = None
        if (found := self.corrected) is not None:
            corrected = {"statement": self.claim.correction, "verdict": _word(found), "grounds": found.reason}
        return {
            "id": self.claim.id,
            "verdict": self.verdict,
            "grounds": self.printed.reason,
            "description": self.claim.description,
            "statement": self.claim.printed,
            "same_as": self.claim.same_as,
            "let": dict(self.claim.let),
            "counterexample": self.printed.counterexample and self.printed.counterexample.json(),
            "correction": corrected,
        }


def _for_all(whole: Mapping[str, int] | None, variable: str) -> str:
    names = [*(whole or {}), *[variable] * bool(variable)]
    return f", for all {' and '.join(names)}" * bool(names)


def _word(verdict: Verdict) -> str:
    return "checked" if verdict.verdict == "agrees" else verdict.verdict
