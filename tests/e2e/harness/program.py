"""Runs the binary in a home folder of its own."""
import contextlib
import json
import os
import re
import signal
import subprocess
import threading

from . import BINARY, PATIENCE, session, wait_for

# No finding: LeakSanitizer says this when a test kills a process that was already exiting.
KILLED_IN_LEAK_CHECK = r"==\d+==Unable to get registers from thread \d+\.\n"


def select(lines, kind, **keys):
    return [line for line in lines if line["type"] == kind
            and all(line.get(key) == value for key, value in keys.items())]


class Output:
    """`out` and `err` are text. `lines` is the output of --json."""

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.split("\n")[:-1]]

    def of(self, kind, **keys):
        return select(self.lines, kind, **keys)

    @property
    def values(self):
        """The newest value of each point."""
        return {line["point"]: line["value"] for line in self.of("point")}

    @property
    def outcomes(self):
        return [line["outcome"] for line in self.of("outcome")]

    def __repr__(self):
        return f"<status {self.status}\nout: {self.out[-3000:]}\nerr: {self.err[-3000:]}>"


class Process(Output):
    def __init__(self, args, env, cwd, **popen):
        self.out = self.err = ""
        self.process = subprocess.Popen(
            [BINARY, *map(str, args)], env=env, cwd=cwd, stdin=subprocess.PIPE,
            stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True, **popen)
        self.pid = self.process.pid
        self.readers = [threading.Thread(target=self._read, args=pair, daemon=True)
                        for pair in (("out", self.process.stdout), ("err", self.process.stderr))]
        for reader in self.readers:
            reader.start()

    def _read(self, name, stream):
        rest = b""
        while chunk := stream.read1(1 << 16):
            whole, end, rest = (rest + chunk).rpartition(b"\n")
            setattr(self, name, getattr(self, name) + (whole + end).decode(errors="replace"))
        setattr(self, name, getattr(self, name) + rest.decode(errors="replace"))
        stream.close()

    @property
    def status(self):
        return self.process.poll()

    @property
    def suspended(self):
        with open(f"/proc/{self.pid}/stat") as stat:
            return ") T " in stat.read()

    def wait_line(self, kind, test=lambda line: True, **keys):
        """The first JSON line of that type with those keys, for which the test holds."""
        return wait_for(lambda: next(filter(test, self.of(kind, **keys)), None),
                        lambda: f"no {kind} line with {keys} in {self!r}")

    def send(self, line):
        self.process.stdin.write(line.encode() + b"\n")
        self.process.stdin.flush()

    def signal(self, number):
        self.process.send_signal(number)

    def wait(self, timeout=2 * PATIENCE):
        self.process.wait(timeout)
        for reader in self.readers:
            reader.join(PATIENCE)
        return self

    def stop(self):
        """Asks it to end, and waits for that."""
        if session.is_stopped(self.pid):
            self.signal(signal.SIGCONT)
        self.signal(signal.SIGTERM)
        try:
            return self.wait(PATIENCE)
        finally:
            self.process.kill()


class Simulator(Process):
    def ready(self):
        line = self.wait_line("link")
        self.url, self.device = line.get("url"), line.get("device")
        self.site = line.get("site")
        return self

    def answers(self):
        return [line["text"] for line in self.of("event")
                if line["text"].startswith(("ok", "error"))]

    def tell(self, line):
        """Sends a control line, and waits until it has been carried out."""
        before = len(self.answers())
        self.send(line)
        answer = wait_for(lambda: self.answers()[before:], lambda: repr(self))[0]
        assert answer.startswith("ok"), answer


class Fieldcon:
    def __init__(self, home):
        self.home = home
        self.reports = home / "sanitizer"
        self.started = []
        self.env = {
            "PATH": os.environ["PATH"], "HOME": str(home), "LANG": "C.UTF-8", "TZ": "UTC",
            "TERM": "xterm-256color", "XDG_CONFIG_HOME": str(home / "config"),
            "XDG_STATE_HOME": str(home / "state"),
            "ASAN_OPTIONS": f"log_path={self.reports}:exitcode=99:verify_asan_link_order=0",
            "WATCHDOG_LOG": str(home / "sanitizer.watchdog"),
            "UBSAN_OPTIONS": "print_stacktrace=1:exitcode=99",
        }

    def preload(self, library):
        self.env["LD_PRELOAD"] = f"{library} {self.env.get('LD_PRELOAD', '')}"

    def environment(self, changes):
        """A value of None removes the variable."""
        merged = {**self.env, **(changes or {})}
        return {name: value for name, value in merged.items() if value is not None}

    def spawn(self, *args, env=None, kind=Process, **popen):
        process = kind(args, self.environment(env), self.home, **popen)
        self.started.append(process)
        return process

    def run(self, *args, stdin="", env=None, timeout=2 * PATIENCE, **popen):
        process = self.spawn(*args, env=env, **popen)
        process.process.stdin.write(stdin.encode())
        process.process.stdin.close()
        return process.wait(timeout)

    def json(self, *args, **options):
        return self.run("--json", *args, **options)

    def write(self, name, text):
        path = self.home / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return path

    def close(self):
        with contextlib.ExitStack() as stack:
            stack.callback(session.end_all, self.home)
            for process in self.started:
                stack.callback(process.stop)
        # UBSan writes to standard error, which for a session is this file.
        for log in self.home.rglob("sessions/errors.log"):
            assert not log.stat().st_size, log.read_text(errors="replace")
        for report in self.home.glob("sanitizer.*"):
            text = re.sub(KILLED_IN_LEAK_CHECK, "", report.read_text(errors="replace"))
            assert not text, text
        for process in self.started:
            assert process.status not in (99, -signal.SIGSEGV, -signal.SIGABRT), repr(process)
