"""Notebooks with up-to-date outputs, and the form in which they are stored."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from ..sliders import FRAMES
from . import execution, inputs
from .project import BUILD, QUOTED, ROOT, is_strict

EXECUTED = BUILD / "executed"
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
EVAL = re.compile(r"\{eval\}`([^`]*)`")
# JupyterLab and papermill write these on cells, and they change from run to run.
PASSING = ("execution", "papermill", "collapsed", "scrolled", "trusted", "editable")


def folder_of(path: Path) -> Path:
    """Where a notebook's execution with its own parameters is kept."""
    return EXECUTED / path.relative_to(ROOT).with_suffix("")


def current(path: Path) -> NotebookNode:
    """A notebook with its present prose, and the outputs that its code now gives."""
    execution.ensure(path, folder_of(path), {}, strict=is_strict())
    return with_outputs(path, folder_of(path))


def with_outputs(path: Path, folder: Path) -> NotebookNode:
    """A notebook with the outputs, and any parameters, of the execution in `folder`."""
    notebook = nbformat.read(path, as_version=4)
    executed = nbformat.read(folder / path.name, as_version=4).cells
    ran = [cell for cell in executed if cell.cell_type == "code"]
    cells = []
    for cell in notebook.cells:
        cells.append(cell)
        if cell.cell_type == "code":
            cell.outputs = _merged(ran.pop(0).outputs)
            if ran and "injected-parameters" in ran[0].metadata.get("tags", ()):
                cells.append(ran.pop(0))
    notebook.cells = cells
    return notebook


def quotations(notebook: NotebookNode) -> Iterator[tuple[NotebookNode, dict[str, str]]]:
    """Each cell of prose, with the value of each ``{eval}`` expression in it."""
    known: dict[str, str] = {}
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            for line in output.get("data", {}).get(QUOTED, "").splitlines():
                name, _, value = line.partition(" = ")
                known[f"quoted.{name}"] = value
        if cell.cell_type == "markdown":
            wanted = EVAL.findall(cell.source)
            for expression in set(wanted) - known.keys():
                raise ValueError(
                    f"The prose shows {expression!r}, which no cell above it sets. "
                    "Call bookkit.quote(name=...), and write {eval}`quoted.name`."
                )
            yield cell, {expression: known[expression] for expression in wanted}


def refresh(path: Path) -> bool:
    """Store a notebook's outputs in it. Return whether that changed the file."""
    text = nbformat.writes(stored_form(current(path))) + "\n"
    if text == path.read_text(encoding="utf-8"):
        return False
    path.write_text(text, encoding="utf-8", newline="\n")
    return True


def stored_form(notebook: NotebookNode) -> NotebookNode:
    """Leave out all that would make a diff show more than the edit.

    Cells keep their ids. Their execution counts are zero, which nbval takes as run.
    A figure with sliders keeps only its still.
    """
    notebook.metadata.kernelspec = KERNEL
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    notebook.nbformat_minor = 5
    ids: set[str] = set()
    for cell in notebook.cells:
        while "id" not in cell or cell.id in ids:
            cell.id = inputs.fingerprint([cell.source, cell.get("id")])[:8]
        ids.add(cell.id)
        for key in (*PASSING, "user_expressions", "jupyter"):
            cell.metadata.pop(key, None)
        for item in (cell, *cell.get("outputs", ())):
            if "execution_count" in item:
                item.execution_count = 0
        for output in cell.get("outputs", ()):
            if output.get("metadata", {}).pop(FRAMES, None):
                output.data.pop("text/html", None)
        if "remove-cell" in cell.metadata.get("tags", ()):
            cell.metadata.jupyter = {"source_hidden": True}
    # JupyterLab shows these in the prose until the reader runs the notebook.
    for cell, values in quotations(notebook):
        if values:
            cell.metadata.user_expressions = [
                {"expression": expression, "result": _result(value)}
                for expression, value in values.items()
            ]
    return notebook


def _result(value: str) -> dict[str, Any]:
    return {"data": {"text/plain": value}, "metadata": {}, "status": "ok"}


def _merged(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """Join adjacent pieces of a stream, which the kernel cuts by the clock."""
    merged: list[NotebookNode] = []
    for output in outputs:
        if merged and "name" in output and merged[-1].get("name") == output.name:
            merged[-1].text += output.text
        else:
            merged.append(output)
    return merged
