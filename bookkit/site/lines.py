"""Keep a web page's lines from breaking before a formula's full stop, or at a ±."""

import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform


class KeepTogether(SphinxPostTransform):
    """A browser takes a formula for a picture, and may break the line after it."""

    default_priority = 500
    formats = ("html",)

    def run(self, **kwargs: Any) -> None:
        for formula in list(self.document.findall(nodes.math)):
            parent = formula.parent
            n = parent.index(formula)
            after = parent[n + 1] if n + 1 < len(parent) else None
            if isinstance(after, nodes.Text) and (
                marks := re.match(r"[.,;:?)]+", after)
            ):
                whole = nodes.inline("", "", classes=["unbroken"])
                parent[n : n + 2] = [whole, nodes.Text(after[marks.end() :])]
                whole += [formula, nodes.Text(marks[0])]
        for text in list(self.document.findall(nodes.Text)):
            if " ± " in text and isinstance(text.parent, nodes.paragraph):
                text.parent.replace(text, nodes.Text(text.replace(" ± ", "\xa0±\xa0")))


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the transform."""
    app.add_post_transform(KeepTogether)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
