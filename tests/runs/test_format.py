"""The run folder of format 1 that every release must open, and the records it is made of."""

import json
import shutil
from itertools import product

import msgspec
import numpy as np
import pytest

from cebd import events
from cebd.checkpoint import Checkpoint
from cebd.runs.checkpoint_log import CheckpointLog, read_checkpoints
from cebd.runs.event_log import EventLog, EventTail, settled
from cebd.runs.handle import AttachedRun
from cebd.runs.lock import Lock
from cebd.runs.orders import Order, leave_order
from tests.runs.support import FORMAT_1, OPTIMUM, assert_solved, contents
from tests.support import of_kind


def test_the_optimum_of_the_tiny_case_by_enumeration():
    # Wind, base, mid, store and peak, in merit order.
    investment, running = np.array([71, 95, 62, 44, 30]), [1, 4, 9, 13, 21]
    size = np.array([2.5, 4, 3, 2, 1.5])
    levels = [  # hours, the availability of wind and store, and each demand with its probability
        (5, 0.9, 0.2, {11: 0.5, 17: 0.5}),
        (3, 0.4, 0.5, {22: 1}),
        (1.2, 0.55, 1, {25: 0.5, 33: 0.5}),
        (0.3, 0.1, 1, {31: 0.3, 37: 0.4, 46: 0.3}),
    ]
    units = np.array(list(product(range(12), repeat=5)))
    cost = (units @ investment).astype(float)
    for hours, wind, store, demands in levels:
        reach = np.cumsum(units * size * [wind, 1, 1, store, 1], axis=1)
        for demand, probability in demands.items():
            served = np.minimum(reach, demand)
            dispatch = np.diff(served, prepend=0) @ running + 150 * (demand - served[:, -1])
            cost += probability * hours * dispatch
    assert cost.min() == pytest.approx(OPTIMUM, rel=1e-12)


def test_format_1_replays_without_being_written_to():
    before = contents(FORMAT_1 / "run")
    run = AttachedRun(FORMAT_1 / "run")
    seen = run.poll()
    # A reader skips a line that it does not understand, so decode them strictly too.
    lines = before[FORMAT_1 / "run" / "events.jsonl"].splitlines()
    assert seen == settled(msgspec.json.decode(line, type=events.Event) for line in lines)
    methods = [row.method for row in of_kind(seen, events.Iteration)]
    assert methods == ["adapt-g-s"] * 3 + ["rep-sp"] * 3
    assert of_kind(seen, events.Grouped)
    assert (run.state, seen[-1].status) == ("finished", "iteration_limit")
    assert contents(FORMAT_1 / "run") == before


def test_format_1_is_listed_reported_and_resumed(tmp_path, cebd):
    copy = shutil.copytree(FORMAT_1, tmp_path / "copy")
    assert [run["iterations"] for run in cebd("runs", copy, "--json").json()] == [6]
    assert cebd("results", copy / "run", "--hourly").status == 0
    assert "resumed at iteration 6" in cebd("resume", copy / "run").err
    assert_solved(copy / "run")


def test_a_checkpoint_comes_back_bit_for_bit(tmp_path):
    arrays = {"x": np.array([0.1, -np.inf, 10.0]), "none": np.empty(0), "i": np.arange(9)[::2]}
    log = CheckpointLog(tmp_path)
    log.write(Checkpoint(0, {"text": "a\nb", "large": 2**100}, arrays))
    log.close()
    (back,) = read_checkpoints(tmp_path, 5)
    assert back.state == {"text": "a\nb", "large": 2**100}
    for name, array in arrays.items():
        np.testing.assert_array_equal(back.arrays[name], array, strict=True)


def test_a_follower_waits_for_the_end_of_a_line_and_skips_what_it_does_not_know(tmp_path):
    log, tail = EventLog(tmp_path), EventTail(tmp_path)
    log.append(b'{"event":"from the future","elapsed":0}\n{"event":"paused",')
    assert tail.read() == []
    log.append(b'"elapsed":1,"new field":2}\n')
    log.write(events.Notice(elapsed=np.float64(2), text="caf\udce9"))
    log.close()
    assert tail.read() == [events.Paused(elapsed=1), events.Notice(elapsed=2, text="caf?")]


def test_locks_and_orders_keep_the_key_that_other_releases_read(tmp_path):
    lock = Lock(tmp_path)
    for file in tmp_path / "lock-1.json", leave_order(tmp_path, Order("stop", lock.number)):
        assert json.loads(file.read_text())["sitting"] == 1
