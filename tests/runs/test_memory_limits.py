"""Under `ulimit -v`, a failure says that memory is the cause."""

import resource
from multiprocessing.connection import Connection

import pytest

from cebd.errors import InputError
from cebd.pool.process import WorkerDied, WorkerProcess
from tests.runs.support import CASE, PATIENCE, QUICK

UNMAPPED = ImportError("_core.so: failed to map segment from shared object")


def disguised():
    error = InputError("this case needs PyPSA, which is not installed")
    error.__context__ = UNMAPPED
    return error


@pytest.mark.parametrize("command", [("run", CASE, *QUICK), ("export", CASE, "out.mps")])
@pytest.mark.parametrize(
    "error", [UNMAPPED, disguised(), MemoryError(), RuntimeError("can't start new thread")]
)
def test_each_sign_of_the_limit_is_explained(command, error, cebd, monkeypatch):
    def fail(*_):
        raise error

    limits = {resource.RLIMIT_AS: 600 * 10**6}
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (limits.get(kind, -1), -1))
    monkeypatch.setattr("cebd.formats.load", fail)
    result = cebd(*command)
    assert (result.status, "out of memory" in result.err) == (1, True)
    assert "ulimit -v allows each process only 600 MB" in result.err


def test_a_real_limit_is_named_without_a_traceback(spawn):
    process = spawn(
        *("run", CASE, *QUICK),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (80 * 10**6,) * 2),
    )
    _, err = process.communicate(timeout=PATIENCE)
    assert (process.returncode, "Traceback" in err, "unexpected" in err) == (1, False, False)
    assert "ulimit -v allows each process only 80 MB" in err


def test_a_reply_that_does_not_fit_is_not_waited_for_in_vain(monkeypatch):
    def full(*_):
        raise MemoryError

    monkeypatch.setattr(Connection, "send_bytes", full)
    worker = WorkerProcess()
    try:
        with pytest.raises(WorkerDied, match="MemoryError"):
            worker.ask(b"").result(PATIENCE)
    finally:
        worker.end()
        worker.join()
