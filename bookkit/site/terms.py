"""Link each web page's first use of a term to its entry in the glossary.

The notebooks need no mark-up for it, so they read as plainly in JupyterLab.
"""

import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform

# These have other meanings too, so only their definitions, in bold, are linked.
EVERYDAY = re.compile(
    "Arm|Assignment|Block|Cap|Contrast|Design|Interaction|Level|Margins|Pair|"
    "Population|Power|Replay|Scale|Segment|Split|Type|Unit"
)
# Text inside these is never linked.
CLOSED = (
    nodes.reference,
    addnodes.pending_xref,
    nodes.literal,
    nodes.math,
    nodes.emphasis,  # A title, such as the paper's.
    nodes.table,
    nodes.citation,
    addnodes.glossary,
    addnodes.desc,
)


class LinkTerms(SphinxPostTransform):
    """Turn first uses into references, just before Sphinx resolves them."""

    default_priority = 5
    formats = ("html",)

    def run(self, **kwargs: Any) -> None:
        objects = self.env.domaindata["std"]["objects"]
        terms = sorted((name for kind, name in objects if kind == "term"), key=len)
        if not terms:
            return
        # The longest is tried first, so a "buyer spillover" is not just a "spillover".
        terms.reverse()
        pattern = re.compile("|".join(f"({_spelling(term)})" for term in terms))
        linked: set[str] = set()
        _join_lines(self.document)
        for text in [t for t in self.document.findall(nodes.Text) if _is_open(t)]:
            bold = isinstance(text.parent, nodes.strong)
            parts: list[nodes.Node] = []
            start = 0
            for use in pattern.finditer(text):
                term = terms[(use.lastindex or 0) - 1]
                defined = bold and use[0] == text
                if term not in linked and (defined or not EVERYDAY.fullmatch(term)):
                    linked.add(term)
                    parts += [nodes.Text(text[start : use.start()])]
                    parts += [self._link(use[0], term)]
                    start = use.end()
            if parts:
                text.parent.replace(text, [*parts, nodes.Text(text[start:])])

    def _link(self, text: str, term: str) -> nodes.Element:
        return addnodes.pending_xref(
            "",
            nodes.inline("", text, classes=["xref", "std", "std-term"]),
            refdoc=self.env.docname,
            refdomain="std",
            reftype="term",
            reftarget=term,
            refexplicit=True,
        )


def _join_lines(document: nodes.document) -> None:
    """Make one text of a paragraph's source lines, since a term may span two."""
    for node in list(document.findall(nodes.TextElement)):
        for n in range(len(node) - 1, 0, -1):
            before, after = node[n - 1], node[n]
            if isinstance(before, nodes.Text) and isinstance(after, nodes.Text):
                node[n - 1 : n + 1] = [nodes.Text(before + after)]


def _spelling(term: str) -> str:
    """A pattern for a term or its plural. Only an abbreviation must keep its case."""
    words = r"\s+".join(map(re.escape, term.split()))
    return rf"(?<![\w-])(?{'' if term.isupper() else 'i'}:{words})s?(?![\w-])"


def _is_open(text: nodes.Text) -> bool:
    """Whether this is running prose that a reader sees without unfolding anything."""
    above, node = [], text.parent
    while node is not None:
        above.append(node)
        node = node.parent
    return any(isinstance(n, nodes.paragraph) for n in above) and not any(
        isinstance(n, CLOSED) or "dropdown" in n["classes"] for n in above
    )


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the transform."""
    app.add_post_transform(LinkTerms)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
