"""Where the time goes, and what the workers are doing."""

from cebd_tui.draw.bars import columns, meter, pooled
from cebd_tui.draw.lines import Line, Lines, Span, beside, fit, flowed, message
from cebd_tui.draw.numbers import amount, counted, duration, memory
from cebd_tui.panes.base import Pane
from cebd_tui.state import PHASES, phase_seconds, phase_shares

_INKS = dict(zip(PHASES, ("hue0", "hue1", "hue3", "hue2"), strict=True))


class Timings(Pane):
    HEADING = "Timings"

    def inputs(self) -> object:
        return self.state.revision, self.state.progress

    def draw(self, width: int, height: int) -> Lines:
        state = self.state
        facts = flowed(self._work(), width) + flowed(self._workers(), width)
        if not state.iterations:
            text = self.absent("Timings come with the first iteration.")
            return facts + message(text, width, height - 2 * len(facts))
        shares = self._shares(width, detailed=width >= 56 and height > 8)
        spare = height - len(shares) - len(facts)
        if spare < 5:
            return shares + [[]] * (spare > 0) + facts
        chart = self._chart(width, spare - 1 - (spare > 8))
        return [*shares, [], *chart, *[[]] * (spare > 8), *facts]

    def _swatch(self, phase: str) -> Span:
        return self.look.fill(list(PHASES).index(phase)), _INKS[phase]

    def _shares(self, width: int, detailed: bool) -> Lines:
        iterations = self.state.iterations
        total, last = phase_seconds(iterations), phase_seconds(iterations[-1:])
        lines: Lines = []
        for phase, share in phase_shares(iterations).items():
            figures: Line = [(f"{share:5.0%}", "bold")]
            if detailed:
                figures.append((f"{duration(last[phase]):>9}{duration(total[phase]):>9}", ""))
            bar = meter(share, width - (37 if detailed else 19), _INKS[phase])
            key = (self._swatch(phase)[0] if self.look.plain else "■", _INKS[phase])
            lines.append([key, (f" {PHASES[phase]:12}", ""), *bar, *figures])
        head = fit([(f"share{'last':>9}{'total':>9}", "muted")], width, right=True)
        return [head, *lines] if detailed else lines

    def _chart(self, width: int, height: int) -> Lines:
        """The seconds of each iteration, stacked by phase."""
        iterations, room = self.state.iterations, width - 8
        count = len(iterations) if 2 * len(iterations) <= room else room
        step = min(max(4, room // 20), room // count)
        series = {p: pooled([getattr(i.seconds, p) for i in iterations], count) for p in PHASES}
        stacks: list[list[tuple[float, Span]]] = []
        for index in range(count):
            stack = [(series[phase][index], self._swatch(phase)) for phase in PHASES]
            stacks += [stack] * max(1, step - 1) + [[]] * (step > 1)
        top = max(sum(value for value, _ in stack) for stack in stacks)
        scale = [[(f"{duration(top):>7}", "muted")], *[[]] * (height - 3), [(f"{0:>7}", "muted")]]
        chart = beside((scale, 7), (columns(stacks, top, height - 1), room), gap=1)
        caption = f"{'':8}time of each iteration, 0 to {iterations[-1].iteration}"
        return [*chart, [(caption, "muted")]]

    def _work(self) -> list[Line]:
        state = self.state
        if not state.last:
            return []
        solved = sum(i.solved for i in state.iterations)
        skipped = len(state.blocks) * len(state.iterations) - solved
        return [
            _fact(f"{solved:,}", "solved"),
            _fact(f"{max(skipped, 0):,}", "skipped"),
            _fact(f"{state.last.master_cuts:,}", "cuts in master"),
        ]

    def _workers(self) -> list[Line]:
        state, progress = self.state, self.state.progress
        if progress and progress.phase == "waiting":
            return [[("waiting for workers", "warn")]]
        hosts = progress.hosts if progress else ()
        workers = sum(host.workers for host in hosts) or (state.last.workers if state.last else 0)
        if not workers:
            return []
        load = amount(len(state.blocks) / workers, 3)
        each = _fact(load, f"subproblem{'s' * (load != '1')} a worker")
        if not progress:
            return [[(counted(workers, "worker"), "")], each]
        facts = [
            _fact(f"{0 if state.paused else progress.busy}/{workers}", "workers busy"),
            [(memory(progress.memory_bytes), "")] if progress.memory_bytes else [],
            each,
        ]
        if len(hosts) > 1:
            facts.append(_fact(str(len(hosts)), "hosts"))
        named = [[(f"{host.name} ", "muted"), (f"×{host.workers}", "")] for host in hosts[:6]]
        return facts + named


def _fact(figure: str, words: str) -> Line:
    return [(figure, ""), (f" {words}", "muted")]
