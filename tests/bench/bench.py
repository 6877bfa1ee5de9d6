"""Measures the figures of docs/performance.md, and exits 1 if one misses its target."""
import contextlib
import fcntl
import os
import pty
import re
import select
import signal
import statistics
import struct
import subprocess
import sys
import tempfile
import termios
import time
from pathlib import Path

import instruments
from fleet import Fleet
from flood import READINGS, Flood
from harness import BINARY, free_port, session, wait_for
from stations import plan_seconds

MESSAGES = 500_000
ROUNDS = 5
ENDLESS = 1_000_000_000
missed = []


def show(figure, value, unit, target=None):
    verdict = "" if target is None else f"at most {target:g}" + ("  MISSED" * (value > target))
    print(f"{figure:58}{value:9.2f} {unit:6}{verdict}", flush=True)
    if "MISSED" in verdict:
        missed.append(figure)


def cpu_seconds(pid):
    return sum(int(task.read_text().split()[0])
               for task in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def mib(pid, key):
    return int(re.search(rf"{key}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


def settled_cpu(used, pause):
    """The CPU time once the process has worked off what it was sent."""
    before = -1
    while (now := used()) - before > 0.01:
        before = now
        pause(0.1)
    return now


class Console:
    """The console on an 80x24 terminal. Its bytes are only searched, so that reading is cheap."""

    def __init__(self, site, *flags, state=None):
        """The site is a file, or the text of one."""
        self.home = tempfile.TemporaryDirectory()
        self.site = site if isinstance(site, Path) else Path(self.home.name) / "site.ini"
        if self.site is not site:
            self.site.write_text(site)
        self.env = {"HOME": self.home.name, "XDG_STATE_HOME": state or self.home.name,
                    "TERM": "xterm-256color", "LANG": "C.UTF-8"}
        self.flags = flags
        self.first_screen = self.open(rb"quit")
        self.holder, = session.children(self.process.pid) or [self.process.pid]

    def open(self, sign, **env):
        """Runs the command on a new terminal, and returns the seconds until the sign shows."""
        self.master, slave = pty.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
        started = time.monotonic()
        self.process = subprocess.Popen(
            [BINARY, "-s", self.site, *self.flags], stdin=slave, stdout=slave, stderr=slave,
            env={**self.env, **env})
        os.close(slave)
        self.expect(sign)
        return time.monotonic() - started

    def hang_up(self):
        os.close(self.master)
        self.process.wait()

    def read(self, wait, most=1 << 16):
        return os.read(self.master, most) if select.select([self.master], [], [], wait)[0] else b""

    def drain(self, seconds):
        end, total = time.monotonic() + seconds, 0
        while (left := end - time.monotonic()) > 0:
            total += len(self.read(left))
        return total

    def expect(self, pattern, read=None):
        seen, end = b"", time.monotonic() + 60
        while not (match := re.search(pattern, seen)):
            assert time.monotonic() < end, seen[-2000:]
            seen += read() if read else self.read(1)
        return match

    def type(self, keys):
        os.write(self.master, keys.encode())

    def peak_mib(self):
        """The session's, and what its client does not share with it."""
        client = self.process.pid
        return mib(self.holder, "VmHWM") + mib(client, "RssAnon") * (client != self.holder)

    def cpu_seconds(self):
        return sum(map(cpu_seconds, {self.holder, self.process.pid}))

    def absorb(self, flood, count):
        """Returns the CPU seconds that so many messages took."""
        before = self.cpu_seconds()
        flood.start(count)
        while not flood.orders.poll():
            self.drain(0.05)
        flood.orders.recv()
        return settled_cpu(self.cpu_seconds, self.drain) - before

    def values(self):
        self.type(":stats\r")
        self.drain(0.3)
        self.type("\x0c")
        return int(self.expect(rb"(\d+) values")[1])

    def close(self):
        os.kill(self.holder, signal.SIGKILL)
        wait_for(lambda: not session.state_of(self.holder))
        self.process.kill()
        self.process.wait()
        os.close(self.master)
        self.home.cleanup()


@contextlib.contextmanager
def flooded(pumps, *flags):
    with Flood(pumps) as flood, contextlib.closing(Console(
            f"[broker main]\nurl = mqtt://127.0.0.1:{flood.port}\n[alarm high]\ndevice = pump:*\n"
            "point = CurrentLiquidLevel\nabove = 7.5\ndeadband = 0.2\ndelay = 30\n",
            *flags)) as console:
        console.type("3")
        console.drain(0.5)
        yield console, flood


def baseline():
    with Flood(1000) as flood, subprocess.Popen(
            ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(flood.port), "-t", "#"],
            stdout=subprocess.DEVNULL) as client:
        flood.send(MESSAGES)
        seconds = settled_cpu(lambda: cpu_seconds(client.pid), time.sleep)
        client.kill()
    return seconds


def cpu():
    runs = {"off": (1000, "--blackbox", "off"), "on": (1000,), "many": (10000,)}
    times, lost = {key: [] for key in ("mosquitto_sub", *runs)}, 0
    for _ in range(ROUNDS):
        times["mosquitto_sub"].append(baseline())
        for key, run in runs.items():
            with flooded(*run) as (console, flood):
                times[key].append(console.absorb(flood, MESSAGES))
                lost += MESSAGES - console.values() / len(READINGS)
    cost = {key: statistics.median(each) / MESSAGES * 1e6 for key, each in times.items()}
    show("CPU per message, mosquitto_sub", cost["mosquitto_sub"], "us")
    show("CPU per message, 1,000 pumps, black box off", cost["off"], "us")
    show("  against mosquitto_sub", cost["off"] / cost["mosquitto_sub"], "times", 1.25)
    show("The same with the black box on", cost["on"], "us")
    show("  against mosquitto_sub", cost["on"] / cost["mosquitto_sub"], "times", 1.25)
    show("  10,000 pumps against 1,000", cost["many"] / cost["on"], "times", 1.3)
    show("Messages not decoded", abs(lost), "", 0)


def key_delays(console, flood):
    delays = []
    flood.start(ENDLESS)
    console.type(":")
    console.drain(2)
    # Nothing else on the screen has these letters, so their echo is unmistakable.
    for number in range(500):
        letter = "éñ"[number % 2]
        began = time.monotonic()
        console.type(letter)
        console.expect(letter.encode())
        delays.append(time.monotonic() - began)
        console.type("\x7f")
        console.drain(0.03 + number % 7 * 0.003)
    return statistics.median(delays) * 1e3, statistics.quantiles(delays, n=100)[98] * 1e3


def topics():
    with flooded(0) as (console, flood):
        console.type(":topics '#'\r")
        console.drain(0.5)
        console.absorb(flood, 200_000)
        console.expect(rb"plant", read=lambda: console.type("\x0c") or console.read(1))
        early = console.peak_mib()
        console.absorb(flood, 800_000)
        late = console.peak_mib()
        _, high = key_delays(console, flood)
    show("A million distinct topics, peak memory", late, "MiB")
    show("  growth since 200,000", (late / early - 1) * 100, "%", 5)
    show("  key to screen in that flood, 99th percentile", high, "ms", 30)


def keys():
    def measure(*flags):
        with flooded(1000, *flags) as running:
            return key_delays(*running)

    median, high = measure()
    alone, high_alone = measure("--no-session")
    _, high_unrecorded = measure("--blackbox", "off")
    show("Key to screen in the flood, median", median, "ms")
    show("  99th percentile", high, "ms", 30)
    show("  with the black box off, 99th percentile", high_unrecorded, "ms", 30)
    show("  with --no-session, median", alone, "ms")
    show("  with --no-session, 99th percentile", high_alone, "ms")
    show("  what the session adds to the median", median - alone, "ms", 1)


def attach():
    times, sizes = [], []
    with flooded(1000) as (console, flood):
        console.absorb(flood, 10_000)
        for number in range(1100):
            console.hang_up()
            times.append(console.open(rb"quit|close", TERM=("linux", "xterm")[number // 2 % 2]))
            sizes.append(mib(console.holder, "RssAnon"))
    show("Attach to first screen, 1,000 pumps, median", statistics.median(times) * 1e3, "ms")
    show("  99th percentile", statistics.quantiles(times, n=100)[98] * 1e3, "ms", 100)
    show("  growth of the session over 1,000 attaches", (sizes[-1] / sizes[99] - 1) * 100, "%", 5)


def memory():
    for pumps, target in ((1000, 48), (10000, 160)):
        with flooded(pumps) as (console, flood):
            console.absorb(flood, 1_000_000)
            early = console.peak_mib()
            console.absorb(flood, 4_000_000)
            late = console.peak_mib()
        show(f"Peak memory, {pumps:,} pumps, 5 million messages", late, "MiB", target)
        show("  growth since 1 million", (late / early - 1) * 100, "%", 5)


def rest():
    seconds = 20
    with flooded(1000) as (console, flood):
        console.absorb(flood, 10_000)
        console.drain(2)
        before = console.cpu_seconds()
        written = console.drain(seconds)
        used = console.cpu_seconds() - before
    show("At rest with 1,000 pumps, CPU", used / seconds * 100, "%", 0.5)
    show("  to the terminal", written / seconds, "B/s", 200)


def slow():
    seconds, line = 20, 960

    def trickle():
        time.sleep(0.05)
        return console.read(0, line // 20)

    with flooded(1000, "--slow") as (console, flood):
        flood.start(ENDLESS)
        console.drain(3)
        show("--slow in the flood, to the terminal", console.drain(seconds) / seconds, "B/s", line)
        for _ in range(seconds * 20):
            trickle()
        began = time.monotonic()
        console.type(":é")
        console.expect("é".encode(), trickle)
        show("  key to screen after 20 s at 9600 baud", time.monotonic() - began, "s", 2)


def table():
    def answer(keys, sign):
        console.drain(0.3)
        began = time.monotonic()
        console.type(keys)
        console.expect(sign.encode())
        return (time.monotonic() - began) * 1e3

    with flooded(10000) as (console, flood):
        console.absorb(flood, 20_000)
        console.type(":columns Ua Ia PumpStatus CurrentLiquidLevel\r")
        console.expect(rb"Ia")
        sorts, filters = [], []
        for column in ("Ua", "PumpStatus", "Device", "Age") * 3:
            sorts += [answer(f":sort {column}\r", "↑"), answer("S", "↓")]
        for words in ("Ua<220", "PumpStatus=running Ia>12", "age<10min", "P99") * 3:
            filters.append(answer(f":filter {words}\r", "10000"))
            console.type("\x1b")
    show("Fleet table of 10,000 pumps, the slowest sort", max(sorts), "ms", 100)
    show("  the slowest filter", max(filters), "ms", 100)


def devices(urls):
    return "".join(f"[device d{n}]\nurl = {url}\npoll = 1\n" for n, url in enumerate(urls))


def start():
    urls = Fleet(20).urls + [f"relay://127.0.0.1:{free_port()}" for _ in range(20)]
    times = []
    for _ in range(9):
        with contextlib.closing(Console(devices(urls))) as console:
            times.append(console.first_screen)
    show("Start to first screen, half of 40 links dead", statistics.median(times) * 1e3, "ms", 100)


def polling():
    fleet = Fleet(250)
    with contextlib.closing(Console(devices(fleet.urls))) as console:
        console.drain(3)
        began = time.monotonic()
        console.drain(20)
        ended = time.monotonic()
    polls = [[began, *(at for at in each if began < at < ended), ended]
             for each in fleet.polls.values()]
    longest = max(b - a for each in polls for a, b in zip(each, each[1:]))
    show("250 devices at poll=1, a tenth silent: longest gap", longest, "s", 1.1)


def modbus():
    ours, theirs = instruments.scattered(ROUNDS)
    show("1,000 scattered Modbus registers", ours * 1e3, "ms")
    show(f"  against mbpoll on the same blocks ({theirs * 1e3:.0f} ms)", ours / theirs, "times", 1)
    show("30 units on a bus, three dead: longest gap", instruments.longest_gap(8, 25), "s", 1.25)


@contextlib.contextmanager
def recorded(hours):
    """A console that is not recording, on a site whose black box holds so many hours."""
    url = f"mqtt://127.0.0.1:{free_port()}"
    with tempfile.TemporaryDirectory() as state:
        site = Path(state) / "site.ini"
        site.write_text(f"[broker main]\nurl = {url}\n")
        with contextlib.closing(Console(site, state=state)) as console:
            while not (segments := list(Path(state).glob("fieldcon/blackbox/*/*.jsonl.zst"))):
                console.drain(0.05)
        folder = segments[0].parent
        for path in folder.glob("*.zst"):
            path.unlink()
        figures = subprocess.check_output([BINARY.parent / "bench_day", folder, url, str(hours)])
        size = sum(path.stat().st_size for path in folder.iterdir())
        with contextlib.closing(Console(site, "--blackbox", "off", state=state)) as console:
            yield console, size, [int(figure) for figure in figures.split()]


def visit(console, hours):
    """The longest wait for any of 40 moments, each with the pumps' values on screen."""
    waits = []
    console.type("3")
    for number in range(40):
        minutes = 70 + number * 17 % 40 * (hours * 60 - 20) // 40
        console.drain(0.1)
        began = time.monotonic()
        console.type(f":at {minutes}min\r")
        console.expect(rb"(?s)PAST.*2[12]\d\.\d")
        waits.append(time.monotonic() - began)
        console.type(":at now\r")
        console.expect(rb"LIVE")
    return max(waits)


def past():
    with recorded(3) as (console, _, _):
        visit(console, 3)
        early = console.peak_mib()
    with recorded(24) as (console, size, (capture, trend, slowest)):
        show("Black box, a day of 100 pumps", size / 1e6, "MB")
        show("  against the capture", size / capture, "times", 1 / 8)
        show("  any moment on screen, the slowest", visit(console, 24), "s", 1)
        show("  peak memory of that console", console.peak_mib(), "MiB")
        show("  its growth from 3 hours to 24", (console.peak_mib() / early - 1) * 100, "%", 10)
        began = time.monotonic()
        lines = subprocess.check_output([BINARY, "-s", console.site, "--json", "events"],
                                        env=console.env).count(b'"change"')
        assert lines > 4000, lines
        show("  the day's events", time.monotonic() - began, "s", 1)
        show("  the day's trend", trend / 1e3, "s", 1)
        show("  the slowest trend of 1 to 23 hours", slowest / 1e3, "s", 1)


def plan():
    show("plan for 1,000 stations, against ten polls a second", plan_seconds(1000), "s", 100)


if __name__ == "__main__":
    parts = (cpu, keys, memory, rest, slow, table, plan, start, attach, polling, modbus, topics,
             past)
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
    sys.exit(bool(missed))
