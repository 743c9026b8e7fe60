"""Savings that only a process of the command's own may make, since they are global."""

import atexit
import gc
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader

# Arrow and DuckDB load these to see whether a value or a table is of one of their
# types, and do well without them.
ABSENT = {"pandas", "pyarrow.dataset"}
# SciPy and Arrow import these as they load, but use them only on request.
DEFERRED = {"numpy.f2py", "numpy.fft", "numpy.polynomial", "numpy.testing", "pydoc"}


class Sparing:
    """Answers that `ABSENT` modules are missing, and loads `DEFERRED` ones on use."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        if name in ABSENT:
            raise ModuleNotFoundError(f"The command does not load {name}.", name=name)
        if name not in DEFERRED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is not None and spec.loader is not None:
            spec.loader = LazyLoader(spec.loader)
        return spec


def lighten() -> None:
    """Load less, and look for garbage seldom: what the imports make is none."""
    if "pandas" not in sys.modules:
        sys.meta_path.insert(0, Sparing())
        gc.set_threshold(1_000_000)
        atexit.register(gc.freeze)  # Python would search it all once more on leaving.
