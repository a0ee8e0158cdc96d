"""Typeset mathematics as MathML while the site is built, so that a reader needs neither scripts nor a network."""

import re

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.util import logging


def visit(translator, node):
    is_block = isinstance(node, nodes.math_block)
    latex = re.sub(r"\\(begin|end)\{align\*\}", "", node.astext()).strip()  # docutils aligns any display that has rows
    try:
        mathml = tex2mathml(latex, as_block=is_block)
    except MathError as error:
        logging.getLogger(__name__).warning(f"cannot typeset {latex!r}: {error}", location=node)
    else:
        translator.body.append(f'<div class="formula">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (visit, None), (visit, None))
    return {"parallel_read_safe": True}
