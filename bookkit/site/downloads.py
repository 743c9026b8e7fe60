"""Put the wheel and the source on the site, and tell the reader how to get them.

The comments ``<!-- get the library -->`` and ``<!-- get the source -->`` become the
instructions. They are comments so that Jupyter and GitHub show nothing in their place.
"""

import json
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from . import addresses, archives

FOLDER = "downloads"


def library(page: str, *, web: bool) -> str:
    """How to install the wheel. ``install.js`` puts in the address that it is at."""
    if addresses.site():
        wheel, where = f"{addresses.site()}/{FOLDER}/{archives.WHEEL}", ""
    else:
        wheel, where = archives.WHEEL, ", in the folder that you download it to"
        if web:
            where = f'<span class="install-by-hand">{where}</span>'
    link = _link("the library", archives.WHEEL, page, web=web)
    return (
        f":::{{container}} install\nWith Python 3.11 or later, install {link}{where}. "
        f"The `mrd` on PyPI is unrelated.\n\n```bash\npip install {wheel}\n```\n:::"
    )


def source(page: str, *, web: bool) -> str:
    """How to get the notebooks, with all that they need."""
    link = _link("the book's source", archives.SOURCE, page, web=web)
    if not (repository := addresses.repository()):
        return f"To run the notebooks, download and unpack {link}."
    start = (
        "To run a chapter with nothing to install, choose Binder under the rocket at "
        "the top of its page. On your own machine,"
        if web
        else "To run the notebooks,"
    )
    return (
        f"{start} unpack {link}, or clone [its repository]({repository}).\n\n"
        f"```bash\ngit clone {repository}\n```"
    )


def _link(text: str, file: str, page: str, *, web: bool) -> str:
    if web:
        return f'<a href="{"../" * page.count("/")}{FOLDER}/{file}">{text}</a>'
    if addresses.site():
        return f"[{text}]({addresses.site()}/{FOLDER}/{file})"
    return f"{text} (the web edition's front page links to it)"


def _fill(app: Sphinx, page: str, text: list[str]) -> None:
    for write in library, source:
        if (comment := f"<!-- get the {write.__name__} -->") in text[0]:
            filling = write(page, web=app.builder.format == "html")
            if Path(app.env.doc2path(page)).suffix == ".ipynb":
                filling = json.dumps(filling)[1:-1]
            text[0] = text[0].replace(comment, filling)


def _add_script(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any
) -> None:
    if 'class="install ' in context.get("body", ""):
        app.add_css_file("install.css")
        app.add_js_file("install.js", loading_method="defer")


def _add_archives(app: Sphinx, error: Exception | None) -> None:
    if app.builder.format == "html" and not error:
        archives.build(Path(app.outdir, FOLDER))


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the hooks."""
    app.connect("source-read", _fill, priority=600)  # After the notebook is read.
    app.connect("html-page-context", _add_script)
    app.connect("build-finished", _add_archives)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
