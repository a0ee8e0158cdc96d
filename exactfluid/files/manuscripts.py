"""Read the labelled equations of a paper's LaTeX source. Macros are replaced as text; TeX is never executed."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from exactfluid.exact import limits
from exactfluid.exact.errors import InputError, shown, unknown
from exactfluid.files.displays import labelled_equations
from exactfluid.language.text import read_text

_HIDDEN = re.compile(
    r"\\[\\%]|(?P<hidden>%[^\n]*\n?[ \t]*|\\verb\*?(?P<end>[^A-Za-z\s]).*?(?P=end)"
    r"|\\begin\{(?P<kind>comment|verbatim\*?|lstlisting)\}.*?\\end\{(?P=kind)\})",
    re.DOTALL,
)
_CONTROL = re.compile(r"\\([A-Za-z@]+|.)", re.DOTALL)
_CONDITIONAL = re.compile(r"\\(if(?!f\b|thenelse)[a-z]*|else|fi)(?![A-Za-z])")
_ARGUMENT = re.compile(r"\s*(\\[A-Za-z@]+|\\.|.)", re.DOTALL)
_ENVIRONMENT = re.compile(r"\\(?:begin|end)\{[^{}]*\}")
_DEFINERS = ("newcommand", "renewcommand", "providecommand", "DeclareRobustCommand")
_DEPTH = 40
_TOO_LARGE = "written out, the manuscript's macros are beyond the limit on its size"


class _Macro(NamedTuple):
    arity: int
    default: str | None
    body: str


class Manuscript:
    r"""A paper's source, with the files that it reads by \input and the macros that it defines."""

    def __init__(self, path: str | Path) -> None:
        self._path = Path(path)
        self._macros: dict[str, _Macro] = {}
        self.files: list[Path] = []
        self._missing: list[str] = []
        self._uses = self._size = 0
        self._equations: dict[str, list[str]] = {}
        text = self._read(self._path, ()).partition(r"\end{document}")[0]
        for label, equation in labelled_equations(text):
            self._equations.setdefault(label, []).append(equation)

    def __contains__(self, label: object) -> bool:
        return isinstance(label, str) and label.strip() in self._equations

    def equation(self, label: str) -> str:
        """The LaTeX of the equation with a label."""
        if label not in self:
            missed = f"; these files were not found: {', '.join(self._missing[:5])}" if self._missing else ""
            cause = unknown("label of an equation", label, list(self._equations)[:200]).cause
            raise InputError(cause + missed, str(self._path))
        first, *others = self._equations[label.strip()]
        if others:
            raise InputError(f"{len(others) + 1} equations have the label {shown(label)}", str(self._path))
        return first

    def resolved(
        self, label: str | None, formula: Any, let: Sequence[str], assume: Sequence[str]
    ) -> tuple[Any, list[str], list[str]]:
        """The formula, the definitions and the ranges of a claim. Each is a label's equation, or may use the macros."""

        def text(given: str) -> str:
            is_label = given in self or not re.search(r"[=<>≤≥≠∈\\]", given)
            return self.equation(given) if is_label else self._expanded(given, (), ())

        stated = self._expanded(formula, (), ()) if label is None else self.equation(label)
        return stated, list(map(text, let)), list(map(text, assume))

    def _read(self, path: Path, within: tuple[Path, ...]) -> str:
        if path.resolve() in within:
            raise InputError("this file reads itself", str(path))
        self.files.append(path)
        if len(self.files) > limits.MANUSCRIPT_FILES or len(within) > _DEPTH:
            raise InputError(f"the manuscript reads more files than the limit of {limits.MANUSCRIPT_FILES}", str(path))
        text = _HIDDEN.sub(lambda found: "" if found["hidden"] else found[0], read_text(path))
        return self._expanded(re.split(r"\\endinput\b", text)[0], (*within, path.resolve()), ())

    def _expanded(self, text: str, within: tuple[Path, ...], active: tuple[str, ...]) -> str:
        """A macro that is met inside its own body is left as it is."""
        pieces, position = [], 0
        while control := _CONTROL.search(text, position):
            name, source = control[1], _Source(text, control.end())
            pieces.append(text[position : control.start()])
            if (
                name in ("begin", "end")
                and (own := _ENVIRONMENT.match(text, control.start()))
                and own[0] in self._macros
            ):
                name, source = own[0], _Source(text, own.end())
            if name in self._macros and name not in active and len(active) < _DEPTH:
                pieces.append(self._used(name, source, within, active))
            elif name in ("input", "include", "subfile", "usepackage", "RequirePackage"):
                pieces.append(self._included(name, source, within))
            elif name == "iffalse":
                source.skip_false_branch()
            elif not self._defined(name, source):
                pieces.append(control[0])
            position = source.position
        result = "".join([*pieces, text[position:]])
        self._size += len(result)
        if self._size > 8 * limits.FILE_BYTES:
            raise InputError(_TOO_LARGE, str(self._path))
        return result

    def _used(self, name: str, source: "_Source", within: tuple[Path, ...], active: tuple[str, ...]) -> str:
        self._uses += 1
        if self._uses > limits.MACRO_EXPANSIONS:
            raise InputError(
                f"macros are used more often than the limit of {limits.MACRO_EXPANSIONS:,}", str(self._path)
            )
        count, default, body = self._macros[name]
        if default == "*":  # a pair of delimiters may be given a size
            source.star()
            source.optional()
            given = [source.argument()]
        else:
            first = [] if default is None else [default[1:] if (found := source.optional()) is None else found]
            given = [*first, *(source.argument() for _ in range(count - len(first)))]
        values = [self._expanded(each, within, (*active, "")) for each in given]
        if sum(map(len, values)) * body.count("#") > limits.FILE_BYTES:
            raise InputError(_TOO_LARGE, str(self._path))
        marks = {str(number): f"\0{number}" for number in range(1, len(values) + 1)}
        shape = self._expanded(re.sub("#([1-9])", lambda each: marks.get(each[1], ""), body), within, (*active, name))
        return (
            re.sub(
                "\0([1-9])",
                lambda each: f" {values[int(each[1]) - 1]} " if int(each[1]) <= len(values) else each[0],
                shape,
            )
            + " "
        )

    def _included(self, name: str, source: "_Source", within: tuple[Path, ...]) -> str:
        """Only LaTeX files are read, by paths relative to the main file. A package counts if it lies beside it."""
        is_package = name in ("usepackage", "RequirePackage")
        source.optional()
        given = source.file_name()
        texts = []
        for each in given.split(",") if is_package else [given]:
            relative = Path(each.strip().replace("\0", "") or "?")
            suffix = "" if relative.suffix in (".tex", ".sty") else ".sty" if is_package else ".tex"
            path = self._path.parent / f"{relative}{suffix}"
            if relative.is_absolute() or len(str(relative)) > 200 or not path.is_file():
                self._missing += [] if is_package else [each.strip()[:60]]
            elif not (is_package and path in self.files):
                text = self._read(path, within)
                texts += [] if is_package else [text.replace(r"\end{document}", "")]
        return "\n".join(texts)

    def _defined(self, name: str, source: "_Source") -> bool:
        """Take in a definition, if this command is one."""
        if name in ("newenvironment", "renewenvironment"):
            kind, count, _ = source.argument().strip(), source.optional(), source.optional()
            for end in ("begin", "end"):
                if (body := source.argument()) and count is None:
                    self._macros[rf"\{end}{{{kind}}}"] = _Macro(0, None, body)
            return True
        if name not in (
            *_DEFINERS,
            "NewDocumentCommand",
            "def",
            "gdef",
            "let",
            "DeclareMathOperator",
            "DeclarePairedDelimiter",
        ):
            return False
        source.star()
        key = source.argument().strip().removeprefix("\\")
        if name in _DEFINERS:
            count, default = source.optional(), source.optional()
            macro = _Macro(
                int(count) if count and count.strip() in tuple("123456789") else 0,
                None if default is None else f"={default}",
                source.argument(),
            )
        elif name == "NewDocumentCommand":
            kinds = "".join(source.argument().split())
            macro = _Macro(len(kinds), None, source.argument())
            if kinds.strip("m"):  # only mandatory arguments are followed
                return True
        elif name == "let":
            source.take(r"\s*=?")
            other = source.argument()
            macro = self._macros.get(other.removeprefix("\\"), _Macro(0, None, other))
        elif name == "DeclareMathOperator":
            macro = _Macro(0, None, rf"\operatorname{{{source.argument()}}}")
        elif name == "DeclarePairedDelimiter":
            macro = _Macro(1, "*", f"{source.argument()} #1 {source.argument()}")
        else:
            pattern = source.take("[^{]{0,60}").strip()
            macro = _Macro(pattern.count("#"), None, source.argument())
            if pattern != "".join(f"#{number + 1}" for number in range(macro.arity)):  # a delimited argument
                self._macros.pop(key, None)
                return True
        if name != "providecommand" or key not in self._macros:
            self._macros[key] = macro
        return True


class _Source:
    """The text after a command, from which its arguments are taken."""

    def __init__(self, text: str, position: int) -> None:
        self._text, self.position = text, position

    def take(self, pattern: str) -> str:
        found = re.compile(pattern).match(self._text, self.position)
        self.position = found.end() if found else self.position
        return found[0] if found else ""

    def star(self) -> None:
        self.take(r"\*")

    def argument(self) -> str:
        found = _ARGUMENT.match(self._text, self.position)
        if found is None:
            return ""
        self.position = found.end()
        return self._until("}") if found[1] == "{" else self.take("(?<=\0)[1-9]").join([found[1], ""])

    def optional(self) -> str | None:
        return self._until("]") if self.take(r"\s*\[") else None

    def file_name(self) -> str:
        return self._until("}") if self.take(r"\s*\{") else self.take(r"\s*[^\s\\]+")

    def skip_false_branch(self) -> None:
        depth = 0
        for found in _CONDITIONAL.finditer(self._text, self.position):
            if depth == 0 and found[1] in ("else", "fi"):
                self.position = found.end()
                return
            depth += found[1].startswith("if") - (found[1] == "fi")

    def _until(self, closing: str) -> str:
        depth, start = 0, self.position
        for found in re.compile(r"\\.|[{}\]]", re.DOTALL).finditer(self._text, start):
            if found[0] == closing and depth == 0:
                self.position = found.end()
                return self._text[start : found.start()]
            depth += (found[0] == "{") - (found[0] == "}")
        self.position = len(self._text)
        return self._text[start:]
