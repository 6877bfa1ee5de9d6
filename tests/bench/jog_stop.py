"""Measures how long the simulated robot takes to stop on each way out of jog mode.

    FIELDCON=$PWD/build/fieldcon python3 tests/bench/jog_stop.py [RUNS [WAY...]]
"""
import contextlib
import datetime
import pathlib
import random
import signal
import statistics
import sys
import tempfile
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "e2e"))

from harness.program import Fieldcon, Simulator  # noqa: E402
from harness.terminal import Terminal  # noqa: E402
from jog_ways import WAYS, Jog, take  # noqa: E402

KEEPALIVE = 5


def measure(way):
    with contextlib.ExitStack() as stack:
        def closing(thing):
            return stack.enter_context(contextlib.closing(thing))

        def console(*args):
            program.started.append(Terminal(args, program.environment({}), program.home))
            return program.started[-1]
        program = closing(Fieldcon(pathlib.Path(stack.enter_context(
            tempfile.TemporaryDirectory()))))
        station = program.spawn("--json", "sim", "gateway", kind=Simulator).ready()
        jog = Jog(station, console, closing)
        if way in ("frozen", "cut off"):
            # The broker looks at keepalives only now and then, so each run meets another phase.
            time.sleep(random.uniform(0, 2 * KEEPALIVE))
        began, stopped = take(jog, way)
        # Without its cable it would go on repeating the stop.
        jog.terminal.signal(signal.SIGKILL)
        return datetime.datetime.fromisoformat(
            stopped["time"].replace("Z", "+00:00")).timestamp() - began


def main(runs="5", *ways):
    print(f"{'seconds':18}  least  median   most")
    for way in ways or WAYS:
        times = [measure(way) for _ in range(int(runs))]
        print(f"{way:18} {min(times):6.3f} {statistics.median(times):7.3f} {max(times):6.3f}",
              flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
