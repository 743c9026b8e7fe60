"""The Sphinx extension that gives a figure its sliders.

It takes the frames that `bookkit.sliders.explore` left in a cell's output. A web page
gets them beside the still, with the script that shows them. The PDF keeps the still.
"""

import json
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

from ..sliders import FRAMES, SCRIPT, STYLE, embed


def _collect(app: Sphinx, name: str, source: list[str]) -> None:
    """Keep the frames of this page's figures, by the names of those figures."""
    found = app.env.temp_data[FRAMES] = {}
    if not str(app.env.doc2path(name)).endswith(".ipynb") or FRAMES not in source[0]:
        return
    for cell in json.loads(source[0])["cells"]:
        figure = cell["metadata"].get("mystnb", {}).get("figure", {})
        for output in cell.get("outputs", ()):
            if moving := output.get("metadata", {}).get(FRAMES):
                if not {"name", "caption"} <= figure.keys():
                    raise ExtensionError(
                        f"A figure with sliders in {name} needs a name and a caption. "
                        "Give both in its cell's metadata, under mystnb and figure."
                    )
                found[nodes.fully_normalize_name(figure["name"])] = moving


def _attach(app: Sphinx, doctree: nodes.document) -> None:
    """Wrap each still with its frames, and say in its caption which one it is."""
    found = app.env.temp_data.get(FRAMES, {})
    for figure in doctree.findall(nodes.figure):
        for name in found.keys() & figure["names"]:
            moving, caption = found[name], figure.next_node(nodes.caption)
            setting = "; ".join(
                f"{s['label']}: {s['stops'][s['start']]}" for s in moving["sliders"]
            )
            note = (
                f" Shown at one setting ({setting}). The sliders are on the book's "
                "site, and need JavaScript."
            )
            caption += nodes.inline(note, note, classes=["sliders-still"])
            closing = f"{embed(moving)}</mrd-sliders>"
            figure.insert(figure.index(caption), nodes.raw("", closing, format="html"))
            figure.insert(0, nodes.raw("", "<mrd-sliders>", format="html"))
            doctree[FRAMES] = True


def _load(
    app: Sphinx, name: str, template: str, context: Any, doctree: nodes.document | None
) -> None:
    if doctree is not None and doctree.get(FRAMES):
        app.add_css_file(STYLE.name)
        app.add_js_file(SCRIPT.name, loading_method="defer")


def _publish(app: Sphinx, config: Any) -> None:
    config.html_static_path = [*config.html_static_path, str(SCRIPT), str(STYLE)]


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the hooks."""
    app.connect("config-inited", _publish)
    # After `bookkit.build.pages`, which puts the outputs in.
    app.connect("source-read", _collect, priority=600)
    app.connect("doctree-read", _attach)
    app.connect("html-page-context", _load)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
