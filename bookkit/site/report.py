"""Put a real report on the site, made by the commands of the example's own file.

The comment ``<!-- a real report -->`` becomes a sentence that links to it. A book
with no such comment gets no report.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from . import addresses

FOLDER = "example"
COMMENT = "<!-- a real report -->"
COMMANDS = (
    "assign --buyers customers.csv --sellers shops.csv --output arms",
    "analyze orders.csv --buyers arms/buyers.csv --sellers arms/sellers.csv "
    "--report report.html --report record.json",
)


def sentence(page: str, *, web: bool) -> str:
    """The link to the report, from a page."""
    text = "the report of a simulated experiment"
    if web:
        link = f'<a href="{"../" * page.count("/")}{FOLDER}/report.html">{text}</a>'
    elif addresses.site():
        link = f"[{text}]({addresses.site()}/{FOLDER}/report.html)"
    else:
        link = f"{text}, on the web edition's front page"
    return f"To see what a colleague would get, open {link}."


def build(folder: Path) -> None:
    """Run the example, and keep its report, its record and its experiment's file."""
    with tempfile.TemporaryDirectory() as scratch:
        shop = Path(scratch, "shop")
        _mrd("example .", Path(scratch))
        for command in COMMANDS:
            _mrd(f"{command} --experiment experiment.toml", shop)
        folder.mkdir(exist_ok=True)
        for name in "report.html", "record.json", "experiment.toml":
            (folder / name).write_bytes((shop / name).read_bytes())


def _mrd(command: str, folder: Path) -> None:
    words = [sys.executable, "-m", "mrd", *command.split()]
    subprocess.run(words, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def _fill(app: Sphinx, page: str, text: list[str]) -> None:
    if COMMENT in text[0]:
        filling = sentence(page, web=app.builder.format == "html")
        if Path(app.env.doc2path(page)).suffix == ".ipynb":
            filling = json.dumps(filling)[1:-1]
        text[0] = text[0].replace(COMMENT, filling)


def _add_report(app: Sphinx, error: Exception | None) -> None:
    if app.builder.format == "html" and not error:
        pages = (Path(app.env.doc2path(page)) for page in app.env.found_docs)
        if any(COMMENT in page.read_text(encoding="utf-8") for page in pages):
            build(Path(app.outdir, FOLDER))


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the hooks."""
    app.connect("source-read", _fill, priority=600)  # After the notebook is read.
    app.connect("build-finished", _add_report)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
