"""Turn the docstrings, which are written for `help`, into reStructuredText."""

import re

from sphinx.ext.napoleon import Config, GoogleDocstring

# No docstring states a type. As a section of its own, and with every object taken for a function, neither a result nor
# a property has the words before its first colon read as one.
STYLE = Config(napoleon_use_ivar=True, napoleon_custom_sections=["Returns"])


def convert(app, what, name, thing, options, lines):
    prose, *examples = re.split(r"(?m)^(?= *>>> )", "\n".join(lines), maxsplit=1)
    prose = re.sub(r"`[^`]*`|\|", lambda found: r"\|" if found[0] == "|" else found[0], prose)  # |x| is no substitution
    lines[:] = [*GoogleDocstring("".join([prose, *examples]), STYLE, what="function").lines(), ""]


def setup(app):
    app.connect("autodoc-process-docstring", convert)
    return {"parallel_read_safe": True}
