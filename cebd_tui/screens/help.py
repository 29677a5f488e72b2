"""The keys, and how to read the panes."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import ModalScreen

from cebd_tui.draw.lines import Lines, beside, wrapped
from cebd_tui.panes.base import ScrolledPane

HELP = {
    "A run": (
        ("space", "pause, resume or replay"),
        ("n", "one iteration, then pause"),
        ("s", "change settings"),
        ("a", "apply the advice"),
        ("f", "fork with other settings"),
        ("w e", "when idle: what if, ranges"),
        ("d", "detach to the background"),
        ("S", "stop and save"),
        ("g", "go on with a stopped run"),
        ("R", "write an HTML report"),
        ("[ ]", "an iteration back, forward"),
        ("{ }", "ten back, forward"),
        ("home end", "the first, the latest"),
    ),
    "Panes": (
        ("1-7", "full screen, and back"),
        ("tab", "the next pane"),
        ("x", "plot by iteration or time"),
        ("←↑↓→", "pick a subproblem or zone"),
        ("j k", "a cheaper, dearer group"),
        ("m", "most gap, hardest period"),
        ("v", "the pane's other view"),
        ("enter", "the period's operation"),
        (", .", "earlier, later grouping"),
    ),
    "Picking": (
        ("enter", "start"),
        ("tab ↑↓", "choose a box, a field"),
        ("←→", "change it, or just type"),
        ("+", "queue, to compare"),
        ("o", "open a case, run or sweep"),
        ("y", "copy the command"),
    ),
    "Anywhere": (
        ("c", "compare the open runs"),
        ("p b t", "Compare: plans, base, trend"),
        ("r", "saved runs and sweeps"),
        ("h", "the first screen"),
        ("esc", "back"),
        ("ctrl+p", "command palette, themes"),
        ("q", "save, stop and quit"),
    ),
    "In the panes": (
        ("↑ ↓", "a value beyond the axis"),
        ("~ ○", "an estimate, not a bound"),
        ("┊", "a new strategy or stage"),
        ("a b c", "solid: a representative"),
        ("━■╌", "kept, built, retired"),
    ),
}


class Keys(ScrolledPane):
    HEADING = "Help"

    def caption(self) -> str:
        return f"{super().caption()} esc closes".strip()

    def draw(self, width: int, height: int) -> Lines:
        half = (width - 1) // 2
        run, panes, picking, anywhere, reading = (_section(title, half) for title in HELP)
        columns = (run + panes, half), (picking + anywhere + reading, half)
        return self.in_view(beside(*columns, gap=1)[:-1], height)


def _section(title: str, width: int) -> Lines:
    lines: Lines = [[(title, "bold")]]
    for key, meaning in HELP[title]:
        lines += beside(([[(key, "accent")]], 9), (wrapped(meaning, width - 10), width - 10), gap=1)
    return [*lines, []]


class Help(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,question_mark,q", "dismiss")]

    def compose(self) -> ComposeResult:
        keys = Keys(0)
        keys.heading = "Keys"
        yield keys
