"""Mend what sphinx-proof leaves undone in the PDF."""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform

OPENING = "Proof. "


class TitleProofs(SphinxPostTransform):
    """Move the word "Proof" into the box's title bar, which would be empty."""

    default_priority = 400
    formats = ("latex",)

    def run(self, **kwargs: Any) -> None:
        for box in self.document.findall(nodes.admonition):
            text = box.next_node(nodes.Text)
            if "proof" in box["classes"] and text and text.startswith(OPENING):
                text.parent.replace(text, nodes.Text(text.removeprefix(OPENING)))
                box.insert(0, nodes.title("", "Proof"))


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the transform."""
    app.add_post_transform(TitleProofs)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
