"""How quick and how quiet the app is, in a real pseudo-terminal.

    python benchmarks/screen.py [--size 200x50] [--seconds 60] [CASE and flags of cebd-tui]

Measures the time to the first screen, the time from a key to its answer while the case builds and
solves, and the bytes sent to the terminal while running and while paused. Needs the `test` extra.
"""

import argparse
import itertools
import statistics
import tempfile
import time

import psutil
from terminal import Terminal

KEYS = (
    ("x", "by time"),
    ("x", "by iteration"),
    ("3", "overview"),
    ("3", "by iteration"),
    ("s", "Settings from"),
    ("\x1b", "by iteration"),
)
"""Each key, and text that only its answer sends: a new plot, a full-screen pane and a dialog."""


def seconds_until(terminal: Terminal, text: str, since: float, offset: int) -> float:
    """Looks at the raw bytes, since emulating a terminal would take longer than the app."""
    while terminal.received.find(text.encode(), offset) < 0:
        if time.monotonic() - since > 60:
            raise TimeoutError(f"{text!r} never came:\n{terminal.text}")
        terminal.read(0.5)
    return time.monotonic() - since


def answer(terminal: Terminal, key: str, text: str) -> float:
    offset, since = len(terminal.received), time.monotonic()
    terminal.press(key)
    return seconds_until(terminal, text, since, offset)


def first_screen(words: list[str], size: tuple[int, int], runs: str) -> tuple[float, float]:
    since = time.monotonic()
    with Terminal(*words, size=size, CEBD_RUNS=runs, COLORTERM="truecolor") as terminal:
        seconds = seconds_until(terminal, "Open a path", since, 0)
        return seconds, cpu_seconds(terminal)


def cpu_seconds(terminal: Terminal) -> float:
    return sum(psutil.Process(terminal.process.pid).cpu_times()[:2])


def key_answers(terminal: Terminal, seconds: float) -> dict[str, list[float]]:
    answers: dict[str, list[float]] = {key: [] for key, _ in KEYS}
    end = time.monotonic() + seconds
    for key, text in itertools.cycle(KEYS):
        if (key, text) == KEYS[0] and time.monotonic() > end:
            break
        answers[key].append(answer(terminal, key, text))
        terminal.listen(0.3)
    return answers


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("--size", default="200x50", help="columns x rows (default: 200x50)")
    parser.add_argument("--seconds", type=float, default=60, help="of keys, and then of watching")
    args, words = parser.parse_known_args()
    # A tolerance that is never met keeps the run going for as long as it is measured.
    words = [*(words or ["eastern-11"]), "--tol", "1e-9"]
    columns, rows = map(int, args.size.split("x"))

    with tempfile.TemporaryDirectory() as runs:
        starts = [first_screen(words, (columns, rows), runs) for _ in range(5)]
        with Terminal(*words, size=(columns, rows), CEBD_RUNS=runs, COLORTERM="truecolor") as app:
            app.wait_for("Open a path")
            answer(app, "\r", "by iteration")
            answers = key_answers(app, args.seconds)
            running = [app.listen(1) for _ in range(int(args.seconds))]
            answer(app, " ", "PAUSED")
            app.listen(2)
            before = cpu_seconds(app)
            paused = app.listen(10) / 10
            idle = (cpu_seconds(app) - before) / 10
            app.press("q")
            app.wait_for_exit()

    wall, cpu = (statistics.median(column) for column in zip(*starts, strict=True))
    every = [1000 * seconds for some in answers.values() for seconds in some]
    slow = statistics.quantiles(every, n=20, method="inclusive")[-1]
    by_key = ", ".join(f"{k!r} {1000 * statistics.median(s):.0f}" for k, s in answers.items())
    print(f"cebd-tui {' '.join(words)} at {args.size}")
    print(f"first screen     {wall:.2f} s, {cpu:.2f} s of CPU (median of 5; target 1.5 s)")
    print(f"key answered     {slow:.0f} ms at the 95th percentile of {len(every)} (target 100 ms)")
    print(f"                 medians in ms: {by_key}; slowest {max(every):.0f}")
    mean, peak = statistics.mean(running) / 1e3, max(running) / 1e3
    print(f"sent, running    {mean:.1f} KB/s, {peak:.1f} KB in the busiest second (target 30 KB/s)")
    print(f"sent, paused     {paused:.0f} B/s, using {idle:.1%} of a core")


if __name__ == "__main__":
    main()
