"""The bounds, and the gap on a log scale."""

from collections.abc import Sequence

from cebd.events import Iteration
from cebd_tui.draw.lines import Lines, beside, joined, message
from cebd_tui.draw.numbers import amount, percent
from cebd_tui.draw.plot import Axis, Series, linear_axis, log_axis, plot, progress_axis
from cebd_tui.panes.base import Pane
from cebd_tui.state import estimated_gap


class Convergence(Pane):
    HEADING = "Convergence"
    shows_focus = False
    by_time = False

    def inputs(self) -> object:
        state = self.state
        return len(state.iterations), len(state.marks), state.settings, state.finished

    def switch_axis(self) -> None:
        self.by_time = not self.by_time
        self.redraw()

    def caption(self) -> str:
        return "by time" if self.by_time else "by iteration"

    def draw(self, width: int, height: int) -> Lines:
        if not any(_bounds(i) for i in self.state.iterations):
            return message(self.absent("Bounds come with the first iteration."), width, height)
        if height >= 26 or (height >= 16 and width < 5 * height):
            top = height // 2
            return self._bounds(width, top, 7) + self._gap(width, height - top, 7)
        left = (width - 2) // 2
        right = width - 2 - left
        return beside((self._bounds(left, height), left), (self._gap(right, height), right))

    def _bounds(self, width: int, height: int, gutter: int = 0) -> Lines:
        upper = Series(self._points("upper_bound"), "hue1", "▼")
        lower = Series(self._points("lower_bound"), "hue0", "▲")
        guess = Series(self._points("estimate"), "muted", "○")
        y = bounds_axis(self.state.iterations, height - 3, self.state.maximise)
        legend = [[("Bounds", "bold")], [("▼ upper", upper.ink)], [("▲ lower", lower.ink)]]
        legend.append([("○ estimate", guess.ink)] if guess.known else [])
        marks = [(at, "") for at, _ in self._marks()]
        size = (width, height - 1)
        lines = plot(
            [guess, lower, upper], self._x(width), y, size, self.look, marks=marks, gutter=gutter
        )
        return [joined([*legend, [("log scale" * y.log, "muted")]], width, "  "), *lines]

    def _gap(self, width: int, height: int, gutter: int = 0) -> Lines:
        gap = Series(self._points("gap"), "hue3", "●")
        gaps = (estimated_gap(i, self.state.maximise) for i in self.state.iterations)
        guess = Series([(at, g) for (at, _), g in zip(gap.points, gaps, strict=True)], "muted", "○")
        tolerance = self.state.settings.tol if self.state.settings else 1e-3
        lines = plot(
            [guess, gap],
            self._x(width),
            gap_axis([guess, gap], tolerance, height - 3),
            (width, height - 1),
            self.look,
            marks=self._marks(),
            tolerance=tolerance,
            gutter=gutter,
        )
        legend = "  log scale" + "  ○ estimate" * bool(guess.known)
        return [[("Gap", "bold"), (legend, "muted")], *lines]

    def _points(self, name: str) -> list[tuple[float, float | None]]:
        return [
            (i.elapsed if self.by_time else i.iteration, getattr(i, name))
            for i in self.state.iterations
        ]

    def _marks(self) -> list[tuple[float, str]]:
        return [(m.elapsed if self.by_time else m.iteration, m.label) for m in self.state.marks]

    def _x(self, width: int) -> Axis:
        last = max(at for at, _ in [*self._points("gap"), *self._marks()])
        return progress_axis(last, width, self.by_time)


def _bounds(iteration: Iteration, maximise: bool = False) -> list[float]:
    """The known bounds. In the coarse stage the estimate replaces the one that stands still."""
    bounds = [iteration.lower_bound, iteration.upper_bound]
    if iteration.estimate is not None:
        bounds[0 if maximise else 1] = iteration.estimate
    return [bound for bound in bounds if bound is not None]


def bounds_axis(iterations: Sequence[Iteration], rows: int, maximise: bool = False) -> Axis:
    """An axis around the latest bounds. It leaves out early ones that are far larger."""
    known = [bounds for i in iterations if (bounds := _bounds(i, maximise))]
    latest = known[-1] + next((bounds for bounds in reversed(known) if len(bounds) == 2), [])
    low, high = min(latest), max(latest)
    reach = max(4 * (high - low), 0.5 * min(abs(low), abs(high)))
    near = [b for bounds in known for b in bounds if low - reach <= b <= high + reach]
    if low > 0 and max(near) > 30 * low:
        floor = min(b for b in near if b >= low / 10)
        return log_axis(floor, max(near), rows, lambda value: amount(value, 3))
    return linear_axis(min(near), max(near), rows)


def gap_axis(series: Sequence[Series], tolerance: float, rows: int) -> Axis:
    gaps = [gap for one in series for _, gap in one.known]
    low = max(min([tolerance, *gaps]), tolerance / 10)
    # The first gaps, in the thousands, are left outside once there are smaller ones.
    high = min(max([1.0, *gaps]), max(10.0, 100 * min(gaps, default=0.0)))
    return log_axis(low, high, rows, percent)
