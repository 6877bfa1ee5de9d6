"""The binary in a pseudo-terminal, with its screen kept by pyte."""
import contextlib
import fcntl
import os
import pty
import re
import select
import signal
import struct
import subprocess
import termios
import threading

import pyte

from . import BINARY, PATIENCE, session, wait_for

ENTER, ESC, TAB, BACKSPACE = "\r", "\x1b", "\t", "\x7f"
UP, DOWN, RIGHT, LEFT = "\x1bOA", "\x1bOB", "\x1bOC", "\x1bOD"


class Screen(pyte.Screen):
    """Adds what ncurses uses of xterm and pyte lacks: repeating and scrolling."""
    last = " "

    def draw(self, data):
        self.last = data[-1]
        super().draw(data)

    def repeat(self, count=1, **_):
        self.draw(self.last * max(count, 1))

    def _scroll(self, count, edge, step):
        row = self.cursor.y
        self.cursor.y = (self.margins or (0, self.lines - 1))[edge]
        for _ in range(max(count, 1)):
            step()
        self.cursor.y = row

    def scroll_up(self, count=1, **_):
        self._scroll(count, 1, self.index)

    def scroll_down(self, count=1, **_):
        self._scroll(count, 0, self.reverse_index)


class Stream(pyte.ByteStream):
    csi = {**pyte.ByteStream.csi, "b": "repeat", "S": "scroll_up", "T": "scroll_down"}
    events = pyte.ByteStream.events | {"repeat", "scroll_up", "scroll_down"}


class Terminal:
    """`raw` has every byte that the program wrote. Clear `reading` to stop reading them.

    As for a user, the console is the client of a session, unless it is the demo or a replay.
    """

    def __init__(self, args, env, cwd, size=(80, 24), controlling=True, program=None):
        self.master, slave = pty.openpty()
        self.screen = Screen(*size)
        self.stream = Stream(self.screen)
        self.raw = b""
        self.lock = threading.Lock()
        self.reading, self.open = True, True
        self.joins = not program and "demo" not in args
        self.resize(*size)
        self.process = subprocess.Popen(
            ["setsid", *["--ctty"][:controlling], program or BINARY, *map(str, args)],
            env=env, cwd=cwd, stdin=slave, stdout=slave, stderr=slave)
        self.pid = self.process.pid
        os.close(slave)
        self.reader = threading.Thread(target=self._read, daemon=True)
        self.reader.start()

    def _read(self):
        with contextlib.suppress(OSError):
            while self.open:
                if select.select([self.master] if self.reading else [], [], [], 0.05)[0]:
                    data = os.read(self.master, 1 << 16)
                    with self.lock:
                        self.raw += data
                        self.stream.feed(data)

    @property
    def rows(self):
        with self.lock:
            return ["".join(self.screen.buffer[y][x].data for x in range(self.screen.columns))
                    for y in range(self.screen.lines)]

    @property
    def text(self):
        return "\n".join(self.rows)

    @property
    def status(self):
        return self.process.poll()

    def __repr__(self):
        return f"<status {self.status}\n{self.text}>"

    def send(self, keys):
        os.write(self.master, keys.encode() if isinstance(keys, str) else keys)

    def command(self, line):
        self.send(":" + line + ENTER)

    def see(self, *patterns):
        """Waits until every regular expression is on the screen, and returns the last match."""
        def found():
            text = self.text
            matches = [re.search(pattern, text, re.M) for pattern in patterns]
            return all(matches) and matches[-1]
        return wait_for(found, lambda: f"{patterns} on {self!r}")

    def gone(self, pattern):
        wait_for(lambda: not re.search(pattern, self.text, re.M),
                 lambda: f"{pattern} to leave {self!r}")

    def resize(self, columns, lines):
        with self.lock:
            self.screen.resize(lines, columns)
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("4H", lines, columns, 0, 0))

    @property
    def holder(self):
        """The process that has the links: the session that this console began, or else itself."""
        return next(iter(session.children(self.pid)), self.pid) if self.joins else self.pid

    def signal(self, number):
        """What cannot be caught stands for a crash or a freeze, so it hits the session too."""
        if number in (signal.SIGKILL, signal.SIGSTOP, signal.SIGCONT) and self.status is None:
            with contextlib.suppress(ProcessLookupError):
                holder = self.holder
                if holder != self.pid:
                    os.kill(holder, number)
                if holder != self.pid and number == signal.SIGKILL:
                    wait_for(lambda: not session.state_of(holder))
        self.process.send_signal(number)

    def hang_up(self):
        if self.open:
            self.open = False
            self.reader.join()
            os.close(self.master)

    def wait(self):
        self.process.wait(PATIENCE)
        self.reader.join(1)
        return self

    def stop(self):
        self.reading = True
        if session.is_stopped(self.pid):
            self.signal(signal.SIGCONT)
        self.signal(signal.SIGTERM)
        try:
            return self.wait()
        finally:
            self.process.kill()
            self.hang_up()
