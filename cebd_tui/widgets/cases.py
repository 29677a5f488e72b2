"""The cases to pick from, and the descriptions of a case and of the methods."""

from cebd.formats import bundled_cases
from cebd.formats.shared.summary import Summary
from cebd.settings import SUMMARIES
from cebd_tui.draw.lines import Line, Lines, beside, flowed, wrapped
from cebd_tui.widgets.chooser import Chooser

DEMO = "new-england"
_SYNTHETIC = "Synthetic series: results are not the paper's."


class Cases(Chooser):
    """The bundled cases, the paths that the user has named, and a way to name another."""

    def __init__(self) -> None:
        super().__init__(id="cases")
        self.heading = "Case"
        self.names = sorted(bundled_cases(), key=lambda name: name != DEMO)
        self._indent = max(map(len, self.names), default=0) + 2
        self.notes: dict[str, str] = {}
        """The description of each case that has been read."""

    @property
    def case(self) -> str | None:
        return self.names[self.cursor] if self.cursor < len(self.names) else None

    def add(self, case: str) -> None:
        if case not in self.names:
            self.names.append(case)
        self.cursor = self.names.index(case)

    def count(self) -> int:
        return len(self.names) + 1

    def marks_choice(self) -> bool:
        return True

    def draw(self, width: int, height: int) -> Lines:
        # The end of a path says more than its start.
        names = [name if len(name) < width else "…" + name[2 - width :] for name in self.names]
        rows: Lines = [[(name, "bold" * (i == self.cursor))] for i, name in enumerate(names)]
        if width >= 44:
            for row, name in zip(rows, self.names, strict=True):
                row.append(
                    (" " * max(2, self._indent - len(name)) + self.notes.get(name, ""), "muted")
                )
        return self.listed(list(enumerate([*rows, [("Open a path…", "muted")]])), width, height)


def about(summary: Summary, width: int, height: int) -> Lines:
    count = {} if summary.subproblems is None else {"Subproblems": f"{summary.subproblems:,}"}
    facts = count | {label[:1].upper() + label[1:]: text for label, text in summary.facts.items()}
    # In a small box the last facts are left out, so these go first.
    facts = {
        k: facts[k] for k in ("Zones", "Resources", "Subproblems", "Size") if k in facts
    } | facts
    warning = wrapped(_SYNTHETIC, width, "warn") if summary.synthetic else []
    notices = [line for notice in summary.notices for line in wrapped(notice, width, "muted")]
    description = wrapped(summary.description, width)
    labels = max(map(len, facts), default=0)
    listed: Lines = []
    for label, value in facts.items():
        rest = width - labels - 2
        listed += beside(([[(label, "muted")]], labels), (wrapped(value, rest, "bold"), rest))
    if len(description) + len(listed) + len(warning) + 2 <= height:
        return [*description, [], *listed, [], *warning, *notices]
    parts: list[Line] = [
        [(f"{label} ", "muted"), (value, "bold")] for label, value in facts.items()
    ]
    brief = flowed(parts, width, "  ")[: max(1, height - len(warning) - 1)]
    room = max(1, height - len(brief) - len(warning))
    return [*wrapped(summary.description, width, "", room), *brief, *warning, *notices]


def methods(chosen: str, width: int, height: int) -> Lines:
    """Every method with its explanation."""
    names = max(map(len, SUMMARIES)) + 2
    rest, blocks = width - names - 2, []
    for name, text in SUMMARIES.items():
        label = (f"▸ {name}", "accent bold") if name == chosen else (f"  {name}", "")
        meaning = wrapped(text, rest, "" if name == chosen else "muted")
        blocks.append(beside(([[label]], names), (meaning, rest)))
    gap: Lines = [[]] * (sum(map(len, blocks)) + len(blocks) - 1 <= height)
    return [line for block in blocks for line in (*block, *gap)]
