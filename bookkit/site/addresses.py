"""Where the repository and the published site are, if the build has been told.

Each address comes from one environment variable, which the workflow fills in. Without
it, no page gives that address. With the repository's, each page links to its source,
and each notebook to Binder.
"""

import os
import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config

REPOSITORY, SITE = "MRD_REPOSITORY", "MRD_SITE"
BRANCH = "main"  # The one that the workflow publishes.
CITATION = "@software{mrd_compendium,"


def repository() -> str:
    """The repository's address, or an empty string."""
    form = r"https://github\.com/[\w-]+/\.?[\w-][\w.-]*"
    return _read(REPOSITORY, form, "https://github.com/OWNER/NAME").removesuffix(".git")


def site() -> str:
    """The address at which ``_build/html`` is published, or an empty string."""
    form = r"https?://[\w.-]+(:\d+)?(/[\w.~%-]+)*"
    return _read(SITE, form, "https://HOST or https://HOST/FOLDER")


def _read(variable: str, form: str, example: str) -> str:
    """No form admits a character that a shell, Markdown or HTML would act on."""
    given = os.environ.get(variable, "")
    address = given.strip().rstrip("/")
    if given and not re.fullmatch(form, address, re.ASCII):
        raise ValueError(
            f"{variable} must have the form {example}; got {given!r}. Correct it, or "
            "unset it to build the book without that address."
        )
    return address


def _add_buttons(app: Sphinx, config: Config) -> None:
    if repository():
        config.html_theme_options |= {
            "repository_url": repository(),
            "repository_branch": BRANCH,
            "use_repository_button": True,
            "use_source_button": True,
            "launch_buttons": {
                "binderhub_url": "https://mybinder.org",
                "notebook_interface": "jupyterlab",
            },
        }


def _complete_citation(app: Sphinx, doctree: nodes.document) -> None:
    """Give the book's BibTeX entry a ``url``."""
    if url := repository() or site():
        for block in doctree.findall(nodes.literal_block):
            before, entry, after = block.astext().partition(CITATION)
            if entry:
                after = after.replace("\n}", f",\n  url     = {{{url}}}\n}}", 1)
                block.rawsource = before + entry + after
                block[:] = [nodes.Text(block.rawsource)]


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the hooks."""
    app.connect("config-inited", _add_buttons)
    app.connect("doctree-read", _complete_citation)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
