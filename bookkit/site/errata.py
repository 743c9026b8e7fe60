"""Give each erratum a permanent link, and links to the claims that it concerns.

An erratum is a section with the label ``erratum-NUMBER``.
"""

import re
from collections.abc import Iterator
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from ..paper import claims
from .claims import line_of_links, link


def _errata(tree: nodes.document) -> Iterator[tuple[nodes.section, str]]:
    for section in tree.findall(nodes.section):
        for label in section["ids"]:
            if re.fullmatch(r"erratum-\d+", label):
                yield section, label


def _add_links(app: Sphinx, tree: nodes.document) -> None:
    if not (errata := list(_errata(tree))):
        return
    app.env.note_dependency(str(claims.TABLE))
    table = claims.read()
    for section, label in errata:
        # The heading's own link and the page's contents use the first id.
        section["ids"].sort(key=lambda name: name != label)
        number = label.removeprefix("erratum-")
        rows = [row for row in table if number in row.errata]
        links: list[nodes.Element] = []
        for row in rows:
            word = "" if links else "Claims " if len(rows) > 1 else "Claim "
            links += [
                link(f"{word}{row.number}", f"claim-{row.number}", app.env.docname)
            ]
        line = line_of_links(links, ", ")
        permanent = (
            f'<a class="erratum-link" href="#{label}" title="Permanent link">'
            f"#{label}</a>"
        )
        line.insert(0, nodes.raw("", permanent, format="html"))
        section.insert(1, line)


def _assets(
    app: Sphinx, page: str, template: str, context: Any, tree: nodes.document | None
) -> None:
    if tree is not None and any(_errata(tree)):
        app.add_css_file("entries.css")


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the hooks."""
    app.setup_extension("bookkit.site.claims")
    # Before Sphinx collects the page's contents, which it does at priority 500.
    app.connect("doctree-read", _add_links, priority=400)
    app.connect("html-page-context", _assets)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
