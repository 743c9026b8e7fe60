"""Figures that a reader moves with sliders.

Matplotlib draws a frame for every setting beforehand, and the page only swaps them.
The cell's output is an ordinary picture, the *still*. The frames travel in that
output's metadata, which nbval ignores and stored notebooks leave out.
`bookkit.site.sliders` puts them on the page.
"""

import base64
import io
import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import matplotlib.pyplot as plt
from IPython.display import display
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from .build.project import is_strict

FRAMES = "mrd_frames"  # The key in an output's metadata.
SCRIPT = Path(__file__).parent / "site" / "sliders.js"
STYLE = SCRIPT.with_suffix(".css")
# At this many inches, a phone shows the type at its full size.
WIDTH = 4.2
MOST_FRAMES = 400
# Text on a coloured fill. Unlike black, it stays dark in the dark theme.
INK = "#111111"


@dataclass(frozen=True)
class Slider:
    """A slider's label, its stops, the stop that it starts at, and how one reads.

    `words` is a format, such as ``"{:.0%}"``.
    """

    label: str
    values: Sequence[Any]
    start: Any
    words: str = "{}"

    def __post_init__(self) -> None:
        if self.start not in self.values:
            raise ValueError(
                f"The slider {self.label!r} starts at {self.start!r}, which is not a "
                f"stop. Use one of: {', '.join(map(str, self.values))}."
            )

    def read(self, value: Any) -> str:
        """A stop in words."""
        return self.words.format(value).replace("-", "−")


def explore(fig: Figure, draw: Callable[..., str], *sliders: Slider) -> None:
    """Show a figure with sliders.

    Parameters
    ----------
    fig : Figure
        All that stands still, `WIDTH` inches wide. Set the limits of its axes.
    draw : callable
        Takes a value from each slider, adds what moves to those axes, and returns a
        sentence or two that say what they show. A mark's `gid` names it on the page.
    *sliders : Slider
        Every combination of their stops is drawn.
    """
    plt.close(fig)
    count = math.prod(len(slider.values) for slider in sliders)
    if not sliders or count > MOST_FRAMES:
        raise ValueError(
            f"A figure needs a slider, and at most {MOST_FRAMES} settings; got "
            f"{len(sliders)} sliders and {count} settings. Add one, or use fewer stops."
        )
    for ax in fig.axes:
        ax.set_autoscale_on(False)
    start = tuple(slider.start for slider in sliders)
    with _drawn(fig, draw, start):
        fig.savefig(picture := io.BytesIO(), format="png", dpi=200)
        fig.set_layout_engine("none")
    background = _svg(fig, "background")
    for artist in [*_marks(fig), *fig.legends, *fig.texts]:
        artist.set_visible(False)
    frames = {}
    for setting in product(*(slider.values for slider in sliders)):
        with _drawn(fig, draw, setting) as text:
            frames[setting] = {"svg": _svg(fig, "frame"), "text": text}

    moving = {
        "size": (72 * fig.get_size_inches()).round(2).tolist(),
        "sliders": [
            {
                "label": s.label,
                "stops": [s.read(value) for value in s.values],
                "start": list(s.values).index(s.start),
            }
            for s in sliders
        ],
        "background": background,
        "frames": list(frames.values()),
    }
    # nbval compares this text: the first setting, and those at the sliders' ends.
    ends = product(*((s.values[0], s.values[-1]) for s in sliders))
    lines = [
        f"At {', '.join(map(Slider.read, sliders, at))}: {frames[at]['text']}"
        for at in dict.fromkeys([start, *ends])
    ]
    still = base64.b64encode(picture.getvalue()).decode()
    output = {"image/png": still, "text/plain": "\n".join(lines)}
    if not is_strict():  # A reader's own Jupyter has no page to load the script.
        output["text/html"] = (
            f"<style>{STYLE.read_text('utf-8')}</style><mrd-sliders>"
            f'<img alt="A figure with sliders" src="data:image/png;base64,{still}">'
            f"{embed(moving)}</mrd-sliders><script>{SCRIPT.read_text('utf-8')}</script>"
        )
    display(output, raw=True, metadata={FRAMES: moving, "image/png": {"width": 360}})


def embed(moving: dict[str, Any]) -> str:
    """The frames as an HTML element, which no text in them can break out of."""
    data = json.dumps(moving, ensure_ascii=False, separators=(",", ":"))
    data = data.replace("</", r"<\/").replace("<!", r"<\u0021")
    return f'<script type="application/json">{data}</script>'


def _marks(fig: Figure) -> list[Artist]:
    return [artist for ax in fig.axes for artist in ax.get_children()]


@contextmanager
def _drawn(
    fig: Figure, draw: Callable[..., str], setting: Sequence[Any]
) -> Iterator[str]:
    """Draw one setting, and afterwards take away all that it added."""
    before = set(_marks(fig))
    text = draw(*setting)
    if not isinstance(text, str):
        raise TypeError(
            f"draw must return the words that describe its frame; got {text!r}."
        )
    yield text
    for artist in set(_marks(fig)) - before:
        artist.remove()


def _svg(fig: Figure, salt: str) -> str:
    """What is visible in a figure, as short SVG in the page's own font and ink."""
    with plt.rc_context({"svg.fonttype": "none", "svg.hashsalt": salt}):
        fig.savefig(file := io.StringIO(), format="svg", transparent=True)
    root = ElementTree.fromstring(file.getvalue())
    for node in root.iter():
        node.tag, node.tail = node.tag.rpartition("}")[2], None
        node.text = node.text if node.tag in ("text", "tspan") else None
        node.attrib = {
            # An id must be unique on the page, and a group's is only a name.
            "data-mark" if (node.tag, key) == ("g", "id") else key.rpartition("}")[2]: (
                value if key == "id" else _shortened(value)
            )
            for key, value in node.attrib.items()
        }
    # The rest is metadata, and a style sheet that would reach the whole page.
    kept = [*root.findall("g"), *root.findall("defs[clipPath]")]
    text = "".join(ElementTree.tostring(node, encoding="unicode") for node in kept)
    # Single quotes need no escape in JSON.
    return re.sub(
        r"<[^>]+>", lambda m: m[0].replace("'", "&#39;").replace('"', "'"), text
    )


def _shortened(value: str) -> str:
    value = re.sub(r"(\.\d\d)\d+", r"\1", " ".join(value.split()))
    value = re.sub(r"font-family: [^;]*;? ?|rotate\(-?0 [^)]*\)", "", value)
    return value.replace("#000000", "currentColor")
