"""The dialogs: settings, a path, and a question."""

import asyncio
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.content import Content
from textual.message import Message
from textual.suggester import Suggester
from textual.widget import Widget
from textual.widgets import Input

from cebd.errors import InputError
from cebd_tui.draw.canvas import Drawn
from cebd_tui.draw.lines import Lines, printable, wrapped
from cebd_tui.widgets.fields import Field
from cebd_tui.widgets.form import Form, explained
from cebd_tui.widgets.keybar import KeyBar

_FOLLOW_SECONDS = 0.5  # between updates of a dialog from its run


class Dialog(Vertical):
    """Enter calls `accept`. If that raises `InputError` the dialog stays, and says why.

    It lies on the page rather than on a screen of its own, since Textual sends the whole terminal
    again at each change of screen.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "accept", "accept", priority=True),
        Binding("escape", "dismiss", "cancel"),
    ]

    def __init__(self, title: str, accept: Callable[[], None], *body: Widget) -> None:
        super().__init__(*body, Drawn(self._remark, "remark"), KeyBar())
        self.border_title = Content(printable(title))
        self._accept, self._target = accept, body[0] if body else self
        self._refusal = ""
        self._before: Widget | None = None
        self._open = True

    @property
    def is_modal(self) -> bool:
        """The page's keys do nothing while the focus is here."""
        return True

    def on_mount(self) -> None:
        self._before = self.screen.focused
        self._keep_focus()

    def on_descendant_blur(self) -> None:
        self.call_later(self._keep_focus)

    def on_blur(self) -> None:
        self.call_later(self._keep_focus)

    def _keep_focus(self) -> None:
        if self._open and self.app.app_focus:
            self.screen.set_focus(self._target, scroll_visible=False)

    def action_dismiss(self) -> None:
        self._open = self.display = False
        self.screen.set_focus(self._before, scroll_visible=False)
        self.remove()

    def remark(self, width: int, height: int) -> Lines:
        return []

    def _remark(self, width: int, height: int) -> Lines:
        return wrapped(self._refusal, width, "bad", height) or self.remark(width, height)

    def refuse(self, reason: str) -> None:
        self._refusal = reason
        self.query_one("#remark", Drawn).redraw()

    def action_accept(self) -> None:
        try:
            self._accept()
        except InputError as error:
            self.refuse(str(error))
        else:
            self.action_dismiss()


class SettingsDialog(Dialog):
    """`in_use` gives the knobs as `auto` has them, which may change while the dialog is open."""

    # With priority, Enter would overtake digits that arrive together with it over a slow link.
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "accept", "accept")]

    def __init__(
        self,
        title: str,
        fields: dict[str, Field],
        accept: Callable[[], None],
        in_use: Callable[[], Mapping[str, int]] = dict,
    ) -> None:
        self.form, self._in_use = Form(fields), in_use
        super().__init__(title, accept, self.form)
        self._fit()

    def on_mount(self) -> None:
        self._follow()
        self.set_interval(_FOLLOW_SECONDS, self._follow)

    def _follow(self) -> None:
        self.form.show_in_use(self._in_use())

    def remark(self, width: int, height: int) -> Lines:
        return explained(self.form.explanation(), width, height)

    def on_chooser_moved(self, moved: Message) -> None:
        moved.stop()
        self._fit()
        self.refuse("")

    def _fit(self) -> None:
        sections = {field.section for field in self.form.shown}
        self.styles.height = self.form.count() + 2 * len(sections) + 6

    def action_accept(self) -> None:
        if not self.form.go_to_error():
            super().action_accept()


class PathDialog(Dialog):
    def __init__(
        self, title: str, hint: str, accept: Callable[[str], None], path: str = ""
    ) -> None:
        self._hint = hint
        suggester = _Paths(use_cache=False, case_sensitive=True)
        self._input = Input(path, suggester=suggester, compact=True)
        self._input.cursor_blink = False
        super().__init__(title, lambda: accept(self._path()), self._input)

    def _path(self) -> str:
        if not (path := self._input.value.strip()):
            raise InputError("Type a path, or press Esc.")
        return path

    def remark(self, width: int, height: int) -> Lines:
        return wrapped(f"{self._hint} → completes a name.", width, "muted", height)

    def on_input_changed(self) -> None:
        self.refuse("")


class _Paths(Suggester):
    async def get_suggestion(self, value: str) -> str | None:
        return await asyncio.to_thread(_completed, value)


def _completed(typed: str) -> str | None:
    folder, start = os.path.split(typed)
    with suppress(OSError, RuntimeError, ValueError):
        for path in sorted(Path(folder).expanduser().iterdir()):
            if path.name.startswith(start) and path.name.isprintable() and path.name[0] != ".":
                return typed + path.name.removeprefix(start) + "/" * path.is_dir()
    return None


class Question(Dialog, can_focus=True):
    def __init__(self, title: str, text: str, accept: Callable[[], None]) -> None:
        self._text = text
        super().__init__(title, accept)

    def remark(self, width: int, height: int) -> Lines:
        return wrapped(self._text, width, "", height)
