"""Figures as SVG, drawn by matplotlib with no screen. Text stays text, and is never a formula."""

import io
import math
import re
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from cebd.wording import printable

Painter: TypeAlias = Callable[[Figure], object]
WIDTH = 9.0
"""In inches."""
# Okabe and Ito's colours, which readers with any common colour blindness tell apart.
HUES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#555555", "#c9b900")
_LONGEST_NAME = 40
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Helvetica", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "grid.color": "#e6e8ec",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
}


@dataclass(frozen=True)
class Picture:
    name: str
    """That of its file, without the ending."""
    caption: str
    svg: str


def picture(name: str, caption: str, height: float, paint: Painter) -> Picture:
    # The defaults come first, so that a user's own matplotlibrc cannot ask for TeX.
    style = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    with mpl.rc_context(style | _STYLE | {"svg.hashsalt": name}), warnings.catch_warnings():
        # The reader's browser supplies the glyphs that matplotlib's own font lacks.
        warnings.simplefilter("ignore", UserWarning)
        figure, text = Figure((WIDTH, height), layout="constrained"), io.StringIO()
        paint(figure)
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    svg = text.getvalue()
    # matplotlib numbers its groups alike in every figure, and ids on one page must differ.
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    return Picture(name, caption, svg)


def named(text: str) -> str:
    """A user's name, short enough for a legend or an axis."""
    text = printable(text)
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"


def legend(axes: Axes, entries: Iterable[tuple[Artist, str]]) -> None:
    """To the right. Given outright, a name that starts with an underscore is not left out."""
    if pairs := list(entries):
        handles, names = [h for h, _ in pairs], [named(name) for _, name in pairs]
        columns = math.ceil(len(pairs) / 16)
        axes.legend(handles, names, loc="upper left", bbox_to_anchor=(1, 1), ncols=columns)


def logarithmic_percentages(axes: Axes) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:,.12g} %"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def scale_of(largest: float, unit: str) -> tuple[float, str]:
    """What to divide MW or MWh by, and the unit that this gives."""
    for size, prefix in ((1e6, "T"), (1e3, "G")):
        if largest >= 2 * size and unit.startswith("M"):
            return size, prefix + unit[1:]
    return 1.0, unit
