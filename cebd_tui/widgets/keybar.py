"""The footer of keys."""

from textual.binding import ActiveBinding

from cebd_tui.draw.canvas import Canvas
from cebd_tui.draw.lines import Line, Lines, joined, length, spread

_ALWAYS = ("help", "quit")
_LEADING = ("enter", "space", "g", "n", "s", "f", "1", "tab", "plus", "w", "e", "c")


class KeyBar(Canvas):
    """Shows the keys that fit, and always those for help and for leaving."""

    _stale = False

    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, self._outdate)

    def _outdate(self, _: object) -> None:
        """Redraw once, after the next paint, however often one key changes the bindings."""
        if not self._stale:
            self._stale = True
            self.call_after_refresh(self._update)

    def _update(self) -> None:
        self._stale = False
        self.redraw()

    def draw(self, width: int, height: int) -> Lines:
        screen = self.screen
        shown = [active for active in screen.active_bindings.values() if active.binding.show]
        # The screen's keys lead, but for a full-screen pane, whose own keys do.
        order = {key: rank for rank, key in enumerate(_LEADING)}
        zoomed = getattr(screen, "zoomed", None) is not None

        def rank(active: ActiveBinding) -> tuple[int, ...]:
            node, key = active.node, active.binding.key
            leads = zoomed and (node is screen.focused or key in ("escape", "x"))
            return not leads, order.get(key, len(order)), node is self.app, node is not screen

        shown.sort(key=rank)
        right = joined((self._key(a) for a in shown if a.binding.action in _ALWAYS), width, "  ")
        rest = (self._key(a) for a in shown if a.binding.action not in _ALWAYS)
        return [spread(joined(rest, width - length(right) - 2, "  "), right, width)]

    def _key(self, active: ActiveBinding) -> Line:
        binding = active.binding
        key = self.app.get_key_display(binding)
        return [(key, "accent bold"), (f" {binding.description}", "muted")]
