"""A form with one field a line: arrows choose and step, and typing replaces."""

from collections.abc import Mapping
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.events import Key, Paste

from cebd.settings import AUTO, SUMMARIES
from cebd_tui.draw.lines import Line, Lines, beside, fit, length, printable, wrapped
from cebd_tui.widgets.chooser import Chooser
from cebd_tui.widgets.fields import Field, disable_unused

_VALUE_WIDTH = 15


class Form(Chooser):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "step(-1)", "change", key_display="←→"),
        Binding("right", "step(1)", show=False),
        Binding("space", "step(1)", show=False),
        Binding("backspace", "erase(1)", show=False),
        Binding("delete,ctrl+u", "erase(10000)", show=False),
    ]
    _typing = False

    def __init__(self, fields: dict[str, Field], title: str = "", id: str | None = None) -> None:
        super().__init__(id=id)
        self.heading = title
        self.fields = fields
        disable_unused(fields)

    @property
    def shown(self) -> list[Field]:
        return [field for field in self.fields.values() if not field.hidden]

    @property
    def field(self) -> Field:
        return self.shown[min(self.cursor, self.count() - 1)]

    def count(self) -> int:
        return len(self.shown)

    def explanation(self) -> Line:
        """What the field under the cursor means."""
        field = self.field
        if field.flag.name == "method":
            return [(field.text, "accent"), (SUMMARIES[field.text], "")]
        return [(field.flag.label, "accent"), (field.flag.help + field.remark, "")]

    def show_in_use(self, knobs: Mapping[str, int]) -> None:
        """Show the numbers that `auto` has chosen, in the fields that are left to it."""
        for name, field in self.fields.items():
            if field.in_use != knobs.get(name):
                field.in_use = knobs.get(name)
                self.redraw()

    def go_to_error(self) -> bool:
        bad = next((i for i, field in enumerate(self.shown) if field.error), None)
        if bad is not None:
            self.focus()
            self.choose(bad)
        return bad is not None

    def choose(self, item: int) -> None:
        self._typing = False
        super().choose(item)

    def check_consume_key(self, key: str, character: str | None) -> bool:
        return bool(character and character.isprintable() and self.field.takes(character))

    async def on_key(self, event: Key) -> None:
        if event.character and self.check_consume_key(event.key, event.character):
            self._type(event.character)
        elif (bound := self.screen.active_bindings.get(event.key)) and bound.node is self:
            # Left to the app, the binding would run after characters that were typed behind it.
            await self.run_action(bound.binding.action)
        else:
            return
        event.stop()
        event.prevent_default()

    def on_paste(self, event: Paste) -> None:
        if self.field.takes("0"):
            self._type(printable(event.text.strip()))

    def action_step(self, direction: int) -> None:
        if not self.field.unused:
            self.field.step(direction)
            self._edited(typing=False)

    def action_erase(self, characters: int) -> None:
        if self.field.takes("0"):
            self.field.text = self.field.text[:-characters]
            self._edited(typing=True)

    def _type(self, text: str) -> None:
        field = self.field
        field.text = (field.text if self._typing or field.free else "") + text
        if field.flag.knob and field.text == AUTO:
            field.text = ""
        self._edited(typing=True)

    def _edited(self, typing: bool) -> None:
        disable_unused(self.fields)
        # A knob that is handed back shows the value of `auto` at once, in place of a cursor.
        self._typing = typing and bool(self.field.text or not self.field.flag.knob)
        super().choose(self.cursor)

    def on_chooser_moved(self) -> None:
        self.refresh_bindings()

    def draw(self, width: int, height: int) -> Lines:
        layouts = (4, True), (2, True), (1, True), (1, False), (0, False)
        for help_lines, spaced in layouts if width >= 56 else layouts[-1:]:
            rows = self._rows(width - 1, help_lines, spaced)
            if len(rows) <= height:
                break
        return self.listed(rows, width, height)

    def _rows(self, width: int, help_lines: int, spaced: bool) -> list[tuple[int | None, Line]]:
        """The fields, each with up to `help_lines` of help beside it and any error under it."""
        helped = help_lines > 0
        labels = max(len(field.flag.label) for field in self.fields.values()) + 1
        indent = labels + _VALUE_WIDTH
        rows: list[tuple[int | None, Line]] = []
        section = ""
        for index, field in enumerate(self.shown):
            if field.section != section:
                section = field.section
                rule = ("─" * (width - len(section) - 1), "faint")
                rows += [(None, [])] * spaced + [(None, [(f"{section} ", "bold"), rule])]
            line = fit([(field.flag.label, "faint" if field.unused else "")], labels)
            line += self._value(field, self.has_focus and index == self.cursor, width - labels)
            lines = [line]
            if helped and not field.unused and length(line) <= indent:
                meaning = _meaning(field, width - indent, help_lines)
                lines = beside((lines, indent), (meaning, width - indent), gap=0)
            lines += [[("  ", ""), *row] for row in wrapped(field.error, width - 2, "bad")]
            rows += [(index, row) for row in lines]
        return rows

    def _value(self, field: Field, current: bool, width: int) -> Line:
        if field.unused:
            return [(f"  – {field.unused}" if width >= 24 else "  –", "faint")]
        text = field.text or field.placeholder
        text = text if len(text) <= width - 4 else "…" + text[5 - width :]
        ink = "bad bold" if field.error else "accent" if field.text else "muted"
        if current and (self._typing or field.free):
            return [("  ", ""), (text * bool(field.text), ink), (" ", "reverse")]
        owner = (f" ({field.owner})" * bool(field.owner), "muted")
        if current:
            return [("‹ ", "muted"), (text, f"{ink} bold"), owner, (" ›", "muted")]
        return [("  ", ""), (text, ink), owner]


def _meaning(field: Field, width: int, height: int) -> Lines:
    """The field's help, or its first clause where the whole would be cut off."""
    fits = len(wrapped(field.meaning, width)) <= height
    text = field.meaning if fits else field.meaning.partition(";")[0]
    return wrapped(text, width, "muted", height)


def explained(explanation: Line, width: int, height: int) -> Lines:
    """A name and its meaning, wrapped, with the name picked out."""
    (name, ink), (meaning, _) = explanation
    lines = wrapped(f"{name}: {meaning}", width, "muted", height)
    return [[(name, ink), (lines[0][0][0][len(name) :], "muted")], *lines[1:]]
