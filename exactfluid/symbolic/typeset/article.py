"""The frame of a whole LaTeX document."""

from collections.abc import Sequence

_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\setlength{\emergencystretch}{6em}
\setlength{\jot}{5pt}
\relpenalty=10000
\binoppenalty=9999
\begin{document}
\setlength{\abovedisplayshortskip}{6pt}"""


def article(parts: Sequence[str]) -> str:
    """A document of these parts, which needs only `amsmath`."""
    return "\n".join([_PREAMBLE, *parts, r"\end{document}", ""])
