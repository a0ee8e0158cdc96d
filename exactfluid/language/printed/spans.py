"""`Span`: a stretch of a user's text, after the many spellings of its layout and its signs have been made one.

Every rewriting keeps the length of the text, so that an error can point at the place in what the user wrote.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError

WHERE, IF, AND, OR, OTHERWISE, ODD, EVEN = "\ue000\ue001\ue002\ue003\ue004\ue005\ue006"
"""Each of these letters stands for a word, however it was spelled."""
OPEN_CASES, CLOSE_CASES, OVER_COLUMN = "⦃⦄⦂"
RELATION = "[=<>≤≥≠∼≈∈→]"
GAP = r"(?:[\s$&~\u200b\ufeff]|\\[,;:!> \\]|\\q?quad(?![A-Za-z])|\{\s*\}(?!\s*_))"
"""What only makes room."""

_END = "(?![A-Za-z])"
_BRACED = r"\{(?:[^{}]|\{[^{}]*\})*\}"
_NESTED = reduce(lambda inner, _: rf"\{{(?:[^{{}}]|{inner})*\}}", range(6), _BRACED)
_CELL = rf"((?:[^{{}}&\\]|\\(?!end|begin)[^\\]|{_NESTED})*)"
_COLUMN = re.compile(
    rf"(\\begin\{{pmatrix\}}|\(\s*\\begin\{{array\}}\s*\{{c\}}){_CELL}\\\\{_CELL}((?:\\\\\s*)?\\end\{{(?:pmatrix\}}|array\}}\s*\)))"
)
_ANNOTATED = re.compile(rf"(\\(?:under|over)brace\s*)({_NESTED})(\s*[_^]\s*(?:{_NESTED}|\w))?")
_WORDS = {
    WHERE: "where|with|here|in which",
    IF: r"provided(?: that)?|for(?: all| every| any| each)?|if|whenever|when|as|assuming|given",
    AND: "and",
    OR: "or",
    OTHERWISE: r"otherwise|elsewhere|else|o\.?w\.?",
    ODD: "(?:is )?odd",
    EVEN: "(?:is )?even",
}
_ANY_WORD = "|".join(_WORDS.values())
_WORD = re.compile(rf"(?<![\w\\'])(?:{_ANY_WORD})(?![\w'])")
_BARE_WORD = re.compile(r"(?<!\S)(?:where|provided|otherwise|with|for|and)(?!\S)")
_PROSE = re.compile(
    rf"(?<![_^])(?<![_^]\{{)(\\(?:text(?:rm|it|normal|up)?|[mh]box|mathrm|(?:short)?intertext)\s*\{{|\{{\\rm\b)"
    rf"((?:[\s,.;(~]|\\[ ,;])*(?:\$[^$]*\$\s*)?(?:{_ANY_WORD})(?![\w'])(?:[^{{}}]|{_BRACED})*|[\s,.;]*)\}}"
)
_COMMENT = re.compile(r"(?<![\\0-9])%.*")  # after a digit, % is more likely a percentage
_LAYOUT = "equations?|subequations|(?:fl)?align|(?:align|gather)ed|gather|split|multlined?|eqnarray|(?:d|display)?math"
_FAR = r"\{\s*([tuxy])\s*\\(?:to|rightarrow)\s*\+?\\infty\s*\}"
_SIM_WITH_LIMIT = rf"\\(?:stackrel|[a-z]+set){_FAR}\s*\{{\s*\\sim\s*\}}|\\sim\s*_{_FAR}"
_SPELLINGS = tuple(
    (re.compile(pattern), sign)
    for pattern, sign in (
        (r"\\\\\*?\[\s*-?[0-9.]+\s*[a-z]{2}\s*\]", r"\\"),
        (r"(?<!\\)\\[\[\]()]", ""),
        (rf"\\(?:label|tag\*?|[hv]?phantom|[hv]space\*?|(?:text)?color){_BRACED}", ""),
        (rf"\\(?:begin|end)\{{(?:{_LAYOUT})\*?\}}|\\begin\{{aligned(?:at)\}}\{{\d\}}|\\end\{{alignedat\}}", ""),
        (rf"\\(?:q?quad|hfill|eqno)\s*\([0-9]+(?:\.[0-9]+)*[a-z]?\)(?=[\s$.,]*$)|\\(?:qed(?:here)?|hfill){_END}", ""),
        (r"\\mathrel\s*\{\s*\\mathop\s*\{?:\}?\s*\}\s*=|\\(?:vcentcolon|colon)\s*=", "="),
        (rf"\\(?:xspace|protect|relax|smash|lefteqn|MoveEqLeft|math(?:op|ord|inner)){_END}", ""),
        (
            r"\\(?:text|mbox)\s*\{[\s~]*\(?(?:by|from|using|see)(?:[\s~]|and|,|\(?\\(?:eq|[cC])?ref\{[^{}]*\}\)?)+\)?\}",
            "",
        ),
        (rf"\\lbrace{_END}", r"\{"),
        (rf"\\rbrace{_END}", r"\}"),
        (rf"\\langle{_END}", "E["),
        (rf"\\rangle{_END}", "]"),
        (rf"\\lbrack{_END}", "["),
        (rf"\\rbrack{_END}", "]"),
        (rf"\\left\s*\\\{{\s*\\begin\{{array\}}\s*{_BRACED}|\\begin\{{d?cases\*?\}}", OPEN_CASES),
        (r"\\end\{array\}\s*\\right\s*\.|\\end\{d?cases\*?\}", CLOSE_CASES),
        (r"\\(?:left|right)\.(?!\d)", ""),
        (rf"\\(?:m?left|m?right|middle|[bB]igg?[lrm]?|(?:display|text|script)style|(?:no)?limits){_END}", ""),
        (rf"\\(?:nonumber|notag|boxed|mathstrut|strut|allowbreak|ensuremath|(?:neg)?thinspace|enspace){_END}", ""),
        (rf"\\(?:stackrel|overset){_BRACED}\s*(?:\{{\s*=\s*\}}|=)|\\(?:coloneqq?|equiv|triangleq|doteq){_END}", "="),
        (_SIM_WITH_LIMIT, "∼"),
        (rf"\\le(?:q|qslant|qq)?{_END}|<=|⩽", "≤"),
        (rf"\\ge(?:q|qslant|qq)?{_END}|>=|⩾", "≥"),
        (rf"\\neq?{_END}|\\not\s*=|!=", "≠"),
        (r":=|=:|==|\{=\}", "="),
        (rf"\\lt{_END}", "<"),
        (rf"\\gt{_END}", ">"),
        (rf"\\sim{_END}", "∼"),
        (rf"\\(?:approx|simeq|cong|asymp|propto){_END}", "≈"),
        (rf"\\in{_END}", "∈"),
        (rf"\\(?:to|(?:long)?rightarrow|uparrow|downarrow){_END}|->", "→"),
        (rf"\\(?:mid|vert){_END}", "|"),
        (rf"\\(?:[lcd]?dots[bc]?){_END}|\.\.\.|[⋯⋱]", "…"),
        (rf"\\forall{_END}", IF),
        (rf"\\land{_END}", AND),
        (rf"\\lor{_END}", OR),
    )
)
_OPENING, _CLOSING = "([{" + OPEN_CASES, ")]}" + CLOSE_CASES
_LEADING = re.compile(f"{GAP}*")
_TRAILING = re.compile(r"(?:\\q?quad|(?:(?<!\\)|(?<=\\\\))\\[,;:!> ]|\\\\|[\s$&~\u200b\ufeff])\Z")


def pointed(cause: str, text: str, position: int) -> InputError:
    """An error that shows the text with a mark under the place."""
    start = max(0, position - 50)
    excerpt = "".join(letter if letter.isprintable() else " " for letter in text[start : position + 30])
    return InputError(f"{cause} at character {position + 1}\n    {excerpt}\n    {' ' * (position - start)}^")


@dataclass(frozen=True)
class Span:
    """`text[start:end]`, where `text` is `typed` in one spelling."""

    typed: str
    text: str
    start: int
    end: int
    latex: bool

    @classmethod
    def of(cls, typed: str, latex: bool, words: bool = True) -> "Span":
        """The whole of a text. Without `words`, `and` or `where` is a name like any other."""
        if len(typed) > limits.FORMULA_CHARACTERS:
            raise InputError(f"the formula is longer than the limit of {limits.FORMULA_CHARACTERS:,} characters")
        if private := re.search(f"[{WHERE}-{EVEN}]", typed):
            raise pointed("cannot read this character", typed, private.start())
        text = _COMMENT.sub(lambda comment: " " * len(comment[0]), typed) if latex else typed
        for pattern, sign in _SPELLINGS:
            text = _respelled(pattern, sign, text)
        text = _ANNOTATED.sub(lambda found: (" " * len(found[1]) + found[2]).ljust(len(found[0])), text)
        text = _COLUMN.sub(_as_binomial, text)
        if words:
            text = _PROSE.sub(lambda prose: " " * len(prose[1]) + _WORD.sub(_marked, prose[2]) + " ", text)
            text = _BARE_WORD.sub(_marked, text) if latex else _WORD.sub(_marked, text.replace("~", "∼"))
        return cls(typed, text, 0, len(text), latex)

    def __str__(self) -> str:
        return self.text[self.start : self.end]

    def __bool__(self) -> bool:
        return self.after_gap(self.start) < self.end

    @property
    def shown(self) -> str:
        """What the user wrote here, on one line."""
        bare = self.stripped()
        return " ".join(self.typed[bare.start : bare.end].split())

    def cut(self, start: int | None = None, end: int | None = None) -> "Span":
        """Another stretch of the same text."""
        return Span(
            self.typed, self.text, self.start if start is None else start, self.end if end is None else end, self.latex
        )

    def respelled(self, pattern: str, sign: str) -> "Span":
        """With a sign in place of each match in this stretch."""
        inside = _respelled(re.compile(pattern), sign, str(self))
        return replace(self, text=self.text[: self.start] + inside + self.text[self.end :])

    def after_gap(self, position: int) -> int:
        """The first position from here on that is more than room."""
        gap = _LEADING.match(self.text, position, self.end)
        return gap.end() if gap else position

    def stripped(self, marks: str = "") -> "Span":
        """Without the room at both ends, nor any of the `marks` at its end."""
        start, end = self.after_gap(self.start), self.end
        while end > start:
            if gap := _TRAILING.search(self.text, max(start, end - 6), end):
                end = gap.start()
            elif self.text[end - 1] in marks:
                end -= 1
            else:
                break
        return self.cut(start, end)

    def match(self, pattern: str) -> re.Match[str] | None:
        """Match the whole stretch, but for the room at its ends."""
        bare = self.stripped()
        return re.compile(pattern, re.DOTALL).fullmatch(self.text, bare.start, bare.end)

    def outside(self, pattern: str) -> Iterator[re.Match[str]]:
        """The matches that no bracket holds."""
        return re.compile(pattern).finditer(self._masked, self.start)

    def has(self, pattern: str) -> bool:
        """Tell whether there is a match that no bracket holds."""
        return any(self.outside(pattern))

    def split(self, pattern: str) -> list["Span"]:
        """The stretches between the matches that no bracket holds."""
        ends = [self.start, *(end for found in self.outside(pattern) for end in found.span()), self.end]
        return [self.cut(start, end) for start, end in zip(ends[::2], ends[1::2], strict=True)]

    def bracket(self, position: int) -> "Span | None":
        """What the bracket at a position holds, if one opens there. The bracket ends at `after`."""
        position += self.text.startswith("\\{", position, self.end)
        if position >= self.end or self.text[position] not in _OPENING:
            return None
        depth = 0
        for place in range(position, self.end):
            depth += (self.text[place] in _OPENING) - (self.text[place] in _CLOSING)
            if depth == 0:
                return self.cut(position + 1, place - (self.text[place - 1 : place + 1] == "\\}"))
        raise self.error("this bracket is never closed", position)

    @property
    def after(self) -> int:
        """The position past the bracket that closes this stretch."""
        return self.end + 1 + self.text.startswith("\\}", self.end)

    def unbracketed(self) -> "Span":
        """Without the brackets that hold all of it."""
        bare = self.stripped()
        inner = bare.bracket(bare.start)
        return inner.unbracketed() if inner is not None and inner.after == bare.end else bare

    def error(self, cause: str, position: int | None = None) -> InputError:
        """An error that points here."""
        return pointed(cause, self.typed, self.after_gap(self.start) if position is None else position)

    @cached_property
    def _masked(self) -> str:
        depth, letters = 0, [" " * self.start]
        for letter in str(self):
            depth -= letter in _CLOSING and depth > 0
            letters.append("\1" if depth else letter)
            depth += letter in _OPENING
            if depth > limits.NESTING:
                position = self.start + len(letters) - 2
                raise self.error(f"brackets nest deeper than the limit of {limits.NESTING}", position)
        return "".join(letters)


def limits_on_signs(span: Span) -> list[Span]:
    r"""The limits that stand on a sign of a span, as in \sim_{x \to \infty}. Its own text leaves them out."""
    signs = (found for found in re.finditer(_SIM_WITH_LIMIT, span.typed) if span.text[found.start()] == "∼")
    letters = dict.fromkeys(found[1] or found[2] for found in signs)
    return [Span.of(rf"{letter} \to \infty", latex=True) for letter in letters]


def brace_labels(span: Span) -> list[str]:
    r"""What stands under an \underbrace or over an \overbrace, if it states something. The span leaves it out."""
    labels = ((found[3] or "").strip()[1:].strip() for found in _ANNOTATED.finditer(span.typed))
    return [label[1:-1].strip() for label in labels if re.search(RELATION, Span.of(label, latex=True).text)]


def _respelled(pattern: re.Pattern[str], sign: str, text: str) -> str:
    return pattern.sub(lambda found: sign.ljust(len(found[0])), text)


def _as_binomial(column: re.Match[str]) -> str:
    return f"{'{':{len(column[1])}}{column[2]}{OVER_COLUMN} {column[3]}{'}':{len(column[4])}}"


def _marked(word: re.Match[str]) -> str:
    return next(mark for mark, spellings in _WORDS.items() if re.fullmatch(spellings, word[0])).ljust(len(word[0]))
