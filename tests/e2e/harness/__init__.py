"""What the end-to-end tests share. conftest.py turns these into fixtures."""
import os
import socket
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
BINARY = Path(os.environ.get("FIELDCON", ROOT / "build/san/fieldcon"))
# Only a failing test waits this long, so it can be generous for a loaded machine.
PATIENCE = 40


def wait_for(condition, what="", timeout=PATIENCE):
    """Returns the condition's first true value. `what` is text, or a function that gives it."""
    deadline = time.monotonic() + timeout
    while True:
        value = condition()
        if value:
            return value
        if time.monotonic() > deadline:
            raise AssertionError(f"timed out: {what() if callable(what) else what}")
        time.sleep(0.02)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
