"""LaTeX's plain braces do not print, so `2 - {a + b}` shows as 2 − a + b. Find those that would change the reading."""

from collections.abc import Iterator
from typing import Any

from lark import Tree

_POSTFIXES = ("power", "factorial", "positive", "convolved", "rising")


def unseen_brackets(tree: Any, text: str) -> Iterator[int]:
    """The places of the braces that hold terms together under a minus, in a product or before a power."""
    for total in tree.find_data("sum"):
        for mark, signed in zip(("+", *total.children[1::2]), total.children[::2], strict=True):
            *signs, product = signed.children
            chains = [part for part in product.children if isinstance(part, Tree)]
            factors = [(place, part) for chain in chains for place, part in enumerate(chain.children)]
            is_bound = len(factors) > 1 or any(sign != "+" for sign in (mark, *signs))
            for place, factor in factors:
                base = factor
                while base.data in _POSTFIXES:
                    base = base.children[0]
                if base.data == "group" and text[base.meta.start_pos] == "{":
                    terms = base.children[0].children
                    starts_with_sign = len(terms[0].children) > 1
                    if (is_bound or base is not factor) if len(terms) > 1 else (starts_with_sign and place):
                        yield base.meta.start_pos
