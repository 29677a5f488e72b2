"""Messages between a worker and its parent."""

import socket
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Pipe

import numpy as np
import pytest

from cebd.pool.worker import receive, send


@pytest.mark.parametrize("timeout", [None, 1e-6])
def test_messages_of_any_size_arrive_whole_and_in_order(timeout):
    messages = [np.random.default_rng(0).bytes(size) for size in (0, 1, 5_000_001, 3)]
    ours, theirs = Pipe()
    socket.setdefaulttimeout(timeout)
    try:
        with ThreadPoolExecutor(1) as thread, ours, theirs:
            sent = thread.map(send, [ours] * len(messages), messages)
            assert [receive(theirs) for _ in messages] == messages
            list(sent)
    finally:
        socket.setdefaulttimeout(None)


def test_a_message_that_its_sender_did_not_finish_is_not_taken_for_whole():
    ours, theirs = Pipe()
    with ours:
        ours.send_bytes((100).to_bytes(8))
        ours.send_bytes(b"a start")
    with theirs, pytest.raises(EOFError):
        receive(theirs)
