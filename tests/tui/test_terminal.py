"""The installed command in a real pseudo-terminal, with real worker processes."""

import re
import signal
import subprocess
import sys

import psutil
import pytest

from benchmarks.terminal import COMMAND, Terminal
from cebd.runs.listing import list_runs
from tests.runs.support import CASE, QUICK, assert_solved, is_gone, until

COLOURS = re.compile(rb"\x1b\[(?:\d+;)*(?:3[0-8]|4[0-8]|9[0-7]|10[0-7])(?:;\d+)*m")
HOLD = "from tests.runs.held import hold_at; hold_at(2)"


@pytest.fixture
def held(tmp_path, pytestconfig):
    """An environment in which the app's first run pauses itself after two iterations."""
    script = f"import sys\nif sys.orig_argv[1].endswith('cebd-tui'):\n    {HOLD}\n"
    (tmp_path / "sitecustomize.py").write_text(script)
    return {"PYTHONPATH": f"{tmp_path}:{pytestconfig.rootpath}"}


def start_and_hold(terminal):
    """Returns the workers."""
    terminal.wait_for("enter start")
    terminal.press("\r")
    terminal.wait_for("PAUSED")
    workers = psutil.Process(terminal.process.pid).children(recursive=True)
    assert workers
    return workers


def test_a_whole_run_in_ascii_without_colour():
    with Terminal(CASE, *QUICK, "--ascii", NO_COLOR="1") as terminal:
        terminal.wait_for("enter start")
        terminal.press("\r")
        terminal.wait_for("OPTIMAL")
        terminal.resize(200, 50)
        terminal.wait_for("6 Log")
        terminal.press("\x10")
        terminal.wait_for("Search for commands")
        terminal.wait_for("Play or halt")
        terminal.press("\x03")
        assert terminal.wait_for_exit() == 0
    assert terminal.received.isascii()
    assert not COLOURS.search(terminal.received)
    assert_solved(list_runs()[0].folder)


def test_a_closed_terminal_loses_nothing_and_the_next_app_goes_on(held):
    with Terminal(CASE, *QUICK, **held) as terminal:
        workers = start_and_hold(terminal)
        terminal.hang_up()
        terminal.process.wait(60)
    until(lambda: all(map(is_gone, workers)))
    (run,) = list_runs()
    assert (run.status, run.standing.iterations) == ("interrupted", 2)
    with Terminal(TERM="xterm") as terminal:
        terminal.wait_for("Go on with the last run?")
        terminal.press("\r")
        terminal.wait_for("OPTIMAL")
    assert_solved(run.folder)
    assert COLOURS.search(terminal.received)
    assert not re.search(rb"[34]8;[25];", terminal.received), "this terminal has only 16 colours"


@pytest.mark.parametrize(("how", "status", "saved"), [("q", 0, "stopped"), ("", 3, "interrupted")])
def test_a_paused_app_is_silent_and_quit_or_sigterm_leaves_no_process(held, how, status, saved):
    with Terminal(CASE, *QUICK, **held) as terminal:
        workers = start_and_hold(terminal)
        until(lambda: terminal.listen(1.2) == 0)
        terminal.press(how) if how else terminal.process.send_signal(signal.SIGTERM)
        assert terminal.wait_for_exit() == status
    until(lambda: all(map(is_gone, workers)))
    assert list_runs()[0].status == saved
    assert b"\x1b[?1049l" in terminal.received, "the terminal was given back"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "use cebd run"),
        (["--alpha", "1"], "--alpha must be"),
        (["new-englund"], "did you mean new-england"),
    ],
)
def test_one_clear_line_and_status_2(words, cause):
    done = subprocess.run(
        [COMMAND, *words], stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


def test_the_first_screen_needs_no_numerical_library():
    heavy = "{'numpy', 'scipy', 'pyomo', 'sklearn', 'highspy', 'plotext'}"
    code = f"import sys, cebd_tui.main, cebd_tui.app; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_textual_s_private_parser_still_works_as_the_driver_needs():
    from textual import constants
    from textual.drivers.linux_driver import LinuxDriver

    from cebd_tui.driver import XTermParser

    assert callable(LinuxDriver.run_input_thread) and callable(LinuxDriver.process_message)
    parser = XTermParser()
    assert [event.key for event in parser.feed("a\x1b[A")] == ["a", "up"]
    keys = [event.key for event in parser.feed("\x1b")]
    until(lambda: keys.extend(event.key for event in parser.tick()) or keys, constants.ESCAPE_DELAY)
    assert keys == ["escape"]
