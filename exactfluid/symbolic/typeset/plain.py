"""The text of a derivation for a terminal."""

import re

_PLAIN = (
    (r"\\Pr\\\{(.*?)\\\}", r"P(\1)"),
    (r"\\(?:mathrm|mathit|text|emph)\{([^{}]*)\}", r"\1"),
    (r"\\(?:begin|end)\{array\}(?:\[t\]\{@\{\}l@\{\}\})?|\\\\\{\}", ""),
    (r"\\le(?![a-z])", "<="),
    (r"\\ge(?![a-z])", ">="),
    (r"\\neq?(?![a-z])", "!="),
    (r"\\to(?![a-z])", "->"),
    (r"\\(?:cdot|times)(?![a-z])", "*"),
    (r"\\l?dots(?![a-z])", "..."),
    (r"\\[, ]|~|\\q?quad ?", " "),
    (r"\\(?:left|right)(?![a-z])", ""),
    (r"([_^])\{(\w+)\}", r"\1\2"),
    (r"\\frac\{\\?(\w+)\}\{\\?(\w+)\}", r"\1/\2"),
    (r"\\frac\{([^{}]*)\}\{([^{}]*)\}", r"(\1)/(\2)"),
    (r"(?<=\w)\\", " "),
    (r"[$\\]", ""),
    (r"\{", "("),
    (r"\}", ")"),
)


def plain(source: str) -> str:
    """Our own short LaTeX as plain text."""
    for pattern, replacement in _PLAIN:
        source = re.sub(pattern, replacement, source)
    return source
