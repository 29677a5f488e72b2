"""The bounds, and the gap on a log scale."""

from collections.abc import Sequence

from cebd.events import Iteration
from cebd_tui.draw.lines import Lines, beside, joined, message
from cebd_tui.draw.numbers import amount, percent
from cebd_tui.draw.plot import Axis, Series, linear_axis, log_axis, plot, progress_axis
from cebd_tui.panes.base import Pane
from cebd_tui.state import estimated_gap

# The axis reaches the first of these multiples of the gap beyond the bounds that leaves them so
# many rows apart.
_REACHES, _ROWS_APART = (8, 4, 3, 2, 1, 0), 1.0
# Bounds that differ by less than this share have met.
_MET = 1e-7
# The plot of bounds starts later than the run only to leave out this many iterations or more.
_LEAST_SKIPPED = 4
_NOTHING = Series([], "", "")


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
        iterations, maximise = self.state.iterations, self.state.maximise
        y = bounds_axis(iterations, height - 3, maximise)
        # Iterations from before any bound came within the axis would leave the plot empty.
        within = [any(0 <= y.share(b) <= 1 for b in one) for one in _followed(iterations, maximise)]
        first = max(within.index(True) - 1, 0) if True in within else 0
        first = first if first >= _LEAST_SKIPPED else 0
        x = self._x(width, self._points("gap")[first][0] if first else 0)

        def series(name: str, ink: str, marker: str) -> Series:
            return Series([point for point in self._points(name) if point[0] >= x.low], ink, marker)

        upper, lower = series("upper_bound", "hue1", "▼"), series("lower_bound", "hue0", "▲")
        if self._early:  # Its arrows along the edge would hide the estimate.
            upper, lower = (upper, _NOTHING) if maximise else (_NOTHING, lower)
        guess = series("estimate", "" if self._early else "muted", "○")
        legend = [
            [(name, one.ink)] * (one is not _NOTHING)
            for name, one in (("▼ upper", upper), ("▲ lower", lower))
        ]
        legend.insert(0 if self._early else 2, [("○ estimate", guess.ink)] if guess.known else [])
        legend.append([("log scale" if y.log else "zoomed in", "muted")] * (y.log or first > 0))
        marks = [(at, "") for at, _ in self._marks() if at >= x.low]
        size = (width, height - 1)
        lines = plot([guess, lower, upper], x, y, size, self.look, marks=marks, gutter=gutter)
        return [joined([[("Bounds", "bold")], *legend], width, "  "), *lines]

    def _gap(self, width: int, height: int, gutter: int = 0) -> Lines:
        rows = list(zip(self._points("gap"), self.state.iterations, strict=True))
        gaps = [(at, None if i.leads_with_estimate else gap) for (at, gap), i in rows]
        guesses = [(at, estimated_gap(i, self.state.maximise)) for (at, _), i in rows]
        gap, guess = Series(gaps, "hue3", "●"), Series(guesses, "" if self._early else "muted", "○")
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
        if self._early:
            return [[("Estimated gap", "bold"), ("  ○ not a bound", "muted")], *lines]
        legend = "  log scale" + "  ○ estimate" * bool(guess.known)
        return [[("Gap", "bold"), (legend, "muted")], *lines]

    @property
    def _early(self) -> bool:
        return bool(self.state.last and self.state.last.leads_with_estimate)

    def _points(self, name: str) -> list[tuple[float, float | None]]:
        return [
            (i.elapsed if self.by_time else i.iteration, getattr(i, name))
            for i in self.state.iterations
        ]

    def _marks(self) -> list[tuple[float, str]]:
        return [(m.elapsed if self.by_time else m.iteration, m.label) for m in self.state.marks]

    def _x(self, width: int, first: float = 0) -> Axis:
        last = max(at for at, _ in [*self._points("gap"), *self._marks()])
        return progress_axis(last, width, self.by_time, first)


def _bounds(iteration: Iteration, maximise: bool = False) -> list[float]:
    """The known bounds. An estimate replaces one that is not yet worth reading."""
    bounds = [iteration.lower_bound, iteration.upper_bound]
    if iteration.estimate is not None and iteration.leads_with_estimate:
        bounds[0 if maximise else 1] = iteration.estimate
    return [bound for bound in bounds if bound is not None]


def _followed(iterations: Sequence[Iteration], maximise: bool) -> list[list[float]]:
    """The values that the axes follow: no estimates, once the bounds have taken over."""
    if iterations[-1].leads_with_estimate or not _bounds(iterations[-1]):
        return [_bounds(i, maximise) for i in iterations]
    return [[b for b in (i.lower_bound, i.upper_bound) if b is not None] for i in iterations]


def bounds_axis(iterations: Sequence[Iteration], rows: int, maximise: bool = False) -> Axis:
    """An axis around the latest bounds, on which they lie apart. It leaves out the far ones."""
    known = list(filter(None, _followed(iterations, maximise)))
    latest = known[-1] + next((bounds for bounds in reversed(known) if len(bounds) == 2), [])
    low, high = min(latest), max(latest)
    # Bounds that have met are shown at the scale of the last ones that had not.
    widths = (high - low, *(max(bounds) - min(bounds) for bounds in reversed(known)))
    apart = next((width for width in widths if width > _MET * abs(high)), abs(high) / 2)
    values = [bound for bounds in known for bound in bounds]
    for gaps in _REACHES:
        near = [b for b in values if low - gaps * apart <= b <= high + gaps * apart]
        if low > 0 and max(near) > 30 * low:
            floor = min(b for b in near if b >= low / 10)
            return log_axis(floor, max(near), rows, lambda value: amount(value, 3))
        axis = linear_axis(min(near), max(near), rows)
        if apart / (axis.high - axis.low) * rows >= max(_ROWS_APART, rows / 10):
            break
    return axis


def gap_axis(series: Sequence[Series], tolerance: float, rows: int) -> Axis:
    gaps = [gap for one in series for _, gap in one.known]
    low = max(min([tolerance, *gaps]), tolerance / 10)
    # The first gaps, in the thousands, are left outside once there are smaller ones.
    high = min(max([1.0, *gaps]), max(10.0, 100 * min(gaps, default=0.0)))
    return log_axis(low, high, rows, percent)
