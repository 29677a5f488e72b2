"""The program of a worker process: `python -P worker.py SOCKET PARENT NICENESS`.

It runs as a script and imports only the standard library at first, so that it is tied to its
parent's life from the start and never imports the parent's `__main__`.
"""

import ctypes
import os
import signal
import socket
import sys
import threading
import time
from multiprocessing.connection import Connection
from pathlib import Path

_PR_SET_PDEATHSIG = 1


def send(connection: Connection, message: bytes) -> None:
    connection.send_bytes(len(message).to_bytes(8))
    with _socket_of(connection) as channel:
        channel.sendall(message)


def receive(connection: Connection) -> bytes:
    """In one system call. `recv_bytes` would copy twice, and queue for the GIL every 200 kB."""
    parts, left = [], int.from_bytes(connection.recv_bytes())
    with _socket_of(connection) as channel:
        while left:  # A signal, such as a pause, cuts the call short.
            parts.append(channel.recv(left, socket.MSG_WAITALL))
            if not parts[-1]:
                raise EOFError
            left -= len(parts[-1])
    return b"".join(parts)


def _socket_of(connection: Connection) -> socket.socket:
    channel = socket.fromfd(connection.fileno(), socket.AF_UNIX, socket.SOCK_STREAM)
    channel.setblocking(True)  # The user's program may have set a default timeout.
    return channel


def _die_with(parent: int) -> None:
    if sys.platform == "linux" and ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL) == 0:
        if os.getppid() != parent:
            os._exit(0)
    else:
        # HiGHS releases the GIL, so the watcher runs during a solve. A stopped worker gets SIGHUP
        # and SIGCONT from the kernel when its process group is orphaned.
        threading.Thread(target=_watch, args=(parent,), daemon=True).start()


def _watch(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(0)


def main(descriptor: int, parent: int, niceness: int) -> None:
    _die_with(parent)
    os.nice(niceness)
    connection = Connection(descriptor)
    connection.send_bytes(b"")
    # The parent's own cebd comes first. The rest of its path comes last, where it shadows nothing.
    if (home := str(Path(__file__).parents[2])) not in sys.path:
        sys.path.insert(0, home)
    sys.path += connection.recv()
    from cebd.memory import release_memory
    from cebd.pool.requests import Desk

    desk = Desk()
    while True:
        send(connection, desk.answer(receive(connection)))
        release_memory()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
