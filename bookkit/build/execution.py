"""Execute a notebook through papermill, unless a stored execution still holds.

An execution is a folder. It has the executed notebook, whatever that saved, and
``run.json``, which lists its inputs. The folder appears whole, and only on success.
"""

import json
import os
import shutil
import sysconfig
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from . import inputs
from .project import ROOT, STRICT, read_json

FOLDER_VARIABLE = "MRD_RUN_FOLDER"
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
TIMEOUT = 1800  # seconds, for one cell


class Failure(Exception):
    """A notebook did not run to its end."""


def cores() -> int:
    """How many cores this process may use, which can be fewer than the machine has."""
    if hasattr(os, "sched_getaffinity"):  # macOS and Windows lack it.
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def is_current(folder: Path, parameters: Mapping[str, Any], *, strict: bool) -> bool:
    """Whether the execution in `folder` is what a new one would give."""
    if not (folder / "run.json").exists():
        return False
    record = read_json(folder / "run.json")
    return (
        record.get("environment") == inputs.environment()
        and inputs.fingerprint(record["given"]) == inputs.fingerprint(parameters)
        and record["strict"] >= strict
        and inputs.unchanged(record["inputs"])
    )


def ensure(
    path: Path, folder: Path, parameters: Mapping[str, Any], *, strict: bool
) -> bool:
    """Bring an execution up to date. Return whether that took running the notebook."""
    from filelock import FileLock

    folder.parent.mkdir(parents=True, exist_ok=True)
    # Two chapters may ask for one run at once. The second waits, and finds it done.
    with FileLock(folder.with_name(f".{folder.name}.lock")):
        if is_current(folder, parameters, strict=strict):
            return False
        execute(path, folder, parameters, strict=strict)
        return True


def execute(
    path: Path, folder: Path, parameters: Mapping[str, Any], *, strict: bool
) -> None:
    """Run a notebook, and replace `folder` by the results."""
    import nbformat

    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as scratch:
        work, used = Path(scratch, "run"), Path(scratch, "used.json")
        work.mkdir()
        (work / "results.json").write_text("{}")
        began, clock = work.stat().st_mtime_ns, time.perf_counter()
        notebook = nbformat.read(path, as_version=4)
        settings = {FOLDER_VARIABLE: str(work), STRICT: str(int(strict))}
        first = (
            f"__import__('os').environ.update({settings | _settings()!r})\n"
            "__import__('gc').set_threshold(100_000)  # Imports leave no garbage.\n"
            f"__import__('sys').path.insert(0, {str(ROOT)!r})\n"
            "from bookkit.build import inputs as _inputs; _inputs.watch()"
        )
        last = f"_inputs.report({str(used)!r})"
        first_cell, last_cell = map(nbformat.v4.new_code_cell, (first, last))
        notebook.cells = [first_cell, *notebook.cells, last_cell]
        executed = _run(notebook, path, parameters)
        if not used.exists():  # Papermill takes sys.exit(0) for a success.
            raise Failure(f"{path.name} failed: a cell exited before the last had run.")
        executed.cells = [
            c for c in executed.cells if c.id not in (first_cell.id, last_cell.id)
        ]
        nbformat.write(executed, work / path.name)
        record = {
            "seconds": time.perf_counter() - clock,
            "given": dict(parameters),
            "strict": strict,
            "environment": inputs.environment(),
            "inputs": {
                # A file saved during the run may not be the one that was read.
                Path(os.path.relpath(file, ROOT)).as_posix(): inputs.digest(file)
                if file.stat().st_mtime_ns <= began
                else "changed"
                for file in (path, *map(Path, read_json(used)))
            },
        }
        (work / "run.json").write_text(json.dumps(record))
        shutil.rmtree(folder, ignore_errors=True)
        work.rename(folder)


def _settings() -> dict[str, str]:
    """A kernel finds this environment's `mrd`, and leaves other cores to others."""
    scripts = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    alone = {name: os.environ.get(name, "1") for name in THREADS}
    return alone | {"PATH": scripts, "TQDM_DISABLE": "1"}


def _run(notebook: Any, path: Path, parameters: Mapping[str, Any]) -> Any:
    import papermill
    from nbclient.exceptions import CellTimeoutError

    try:
        return papermill.execute_notebook(
            notebook,
            None,
            dict(parameters),
            kernel_name="python3",
            language="python",
            cwd=path.parent,
            progress_bar=False,
            request_save_on_cell_execute=False,
            execution_timeout=TIMEOUT,
            shutdown_kernel="immediate",
        )
    except papermill.PapermillExecutionError as error:
        # A notebook refuses a bad parameter with a message that needs no more.
        lines = [] if error.ename == "ValueError" and parameters else error.traceback
        raise Failure(
            "\n".join([*lines, f"{path.name} failed: {error.ename}: {error.evalue}"])
        ) from None
    except CellTimeoutError as error:
        raise Failure(
            f"{path.name} failed: a cell took more than {TIMEOUT} seconds. Try smaller "
            f"sizes, or raise TIMEOUT in bookkit/build/execution.py.\n{error}"
        ) from None
    except RuntimeError as error:  # The kernel died, or never started.
        raise Failure(
            f"{path.name} failed: {error}. A kernel is often killed for want of memory."
        ) from None
