"""Fit Markdown that is written for the repository to the site."""

import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]


def adapt(app, name, source):
    """Put the README on the first page, caption each block that is a file, and unlink what the site does not hold."""
    page, text = Path(app.env.doc2path(name)), source[0]
    if page.suffix != ".md":
        return
    if name == "index":
        readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
        text = re.sub(r"\]\((?!https?:|#)", "](../", readme).replace("](../docs/", "](") + "\n" + text

    def unlinked(link):
        target = (page.parent / link[2]).resolve()
        if target.is_relative_to(DOCS) or not target.exists():
            return link[0]
        path = target.relative_to(DOCS.parent).as_posix()
        return f"`{path}`" if link[1].strip("`/").lower() == path else f"{link[1]} (`{path}`)"

    text = re.sub(r"\[([^][]+)\]\((\.\./[^)#]+)\)", unlinked, text)
    source[0] = re.sub(r'(?m)^```(\w+) title="(.*)"$', r"```{code-block} \1\n:caption: \2\n", text)


def setup(app):
    app.connect("source-read", adapt)
    return {"parallel_read_safe": True}
