"""Assignment matrices: read from letters, and drawn."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray

from .figures import TYPE_COLOURS, draw_grid


def from_letters(rows: str) -> NDArray[np.bool_]:
    """Read a matrix of T (treated) and C (control), with spaces between its rows."""
    letters = np.array([list(row) for row in rows.split()])
    if not np.isin(letters, ("T", "C")).all():
        raise ValueError(f"A matrix may hold only the letters T and C; got {rows!r}.")
    return letters == "T"


def draw_matrix(
    ax: Axes, treated: ArrayLike, control: ArrayLike = TYPE_COLOURS["cc"]
) -> None:
    """Draw an assignment. `control` colours the untreated pairs, together or singly."""
    colours = np.where(treated, TYPE_COLOURS["tr"], control)
    draw_grid(ax, colours, np.where(treated, "T", "C"))


def name_colours(ax: Axes, **colours: str) -> None:
    """Add a key to the colours that the text names, since a dark page shifts them."""
    patches = [Patch(color=colour, label=name) for name, colour in colours.items()]
    ax.legend(handles=patches, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
