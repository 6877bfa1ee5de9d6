"""Finds the processes that hold sessions, which outlive the clients that a test started."""
import contextlib
import json
import os
import signal
import socket
from pathlib import Path

from . import PATIENCE, wait_for


def state_of(pid):
    """The process's state letter and its parent; None once it has ended."""
    with contextlib.suppress(OSError):
        state, parent = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
        return (state, int(parent)) if state not in "ZX" else None
    return None


def is_stopped(pid):
    """Only such a one may be sent SIGCONT: it makes LeakSanitizer spin for ever as it attaches."""
    return (state_of(pid) or "?")[0] == "T"


def children(parent):
    pids = (int(name) for name in os.listdir("/proc") if name.isdigit())
    return [pid for pid in pids if (state_of(pid) or ("", 0))[1] == parent]


@contextlib.contextmanager
def connected(path):
    """By way of its folder, since the path may be too long for a socket."""
    folder = os.open(path.parent, os.O_PATH)
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.settimeout(PATIENCE)
            connection.connect(f"/proc/self/fd/{folder}/{path.name}")
        finally:
            os.close(folder)
        yield connection


def greetings(home):
    found = []
    for path in home.rglob("sessions/*.sock"):
        with contextlib.suppress(OSError, ValueError), connected(path) as connection:
            found.append(json.loads(connection.makefile("rb").readline()))
    return found


def end_all(home):
    for greeting in greetings(home):
        pid = greeting["pid"]
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGTERM)
            try:
                wait_for(lambda: not state_of(pid), "the session to end")
            except AssertionError:
                os.kill(pid, signal.SIGKILL)
                raise
