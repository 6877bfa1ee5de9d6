"""Presses random keys in every pane of a console on the demo site. test_random_keys.py runs it.

A seed fixes the flags, the troubles, the sizes and the keys, but not when the simulators speak.
"""
import contextlib
import fcntl
import gettext
import os
import pty
import random
import re
import select
import signal
import string
import struct
import subprocess
import sys
import termios
import time
from pathlib import Path

from harness import BINARY, PATIENCE, session, ROOT
from harness.program import Fieldcon, Simulator
from harness.terminal import BACKSPACE, DOWN, ENTER, LEFT, RIGHT, TAB, UP, Screen, Stream

SIZES = 8
PANES = sorted(pane for source in (ROOT / "tui/panes").glob("*.c") for pane in re.findall(
    r'struct pane \w+ = {\s*\.name = "(\w+)",\s*\.title = N_\("(.*?)"\)', source.read_text()))
# What gives a pane something to show.
FILLERS = {"checkout": "checkout points.csv", "trend": "trend lift-1 Ua Ub", "watch": "pin ups"}
POINTS = """device,point,description,action,expect
panel,in.1,Door contact,,on
panel,out.2,Lamp,on,on
lift-1,Ua,Voltage,,200..250
"""

REDRAW, RESUME = "\x0c", "\x11"
# A control code after it shows at once that ESC begins no sequence.
ESCAPE = "\x1b" + REDRAW
MOVES = [UP, DOWN, LEFT, RIGHT, TAB, "\x1b[Z", "\x1b[H", "\x1b[F", "\x1b[5~", "\x1b[6~"]
# Ctrl-Z stops the process, and Ctrl-\ only quits.
CONTROLS = [chr(code) for code in range(32) if chr(code) not in "\x1a\x1b\x1c"]
WITH_ALT = ["\x1b" + key for key in string.ascii_lowercase + "19-<>.#*?"]
ODDITIES = [BACKSPACE, "\x1b[3~", "\x1bOP", "\x1b[99~", "开", "é", "e\u0301", "😀",
            "\x1b[200~pasted\r文本\x1b[201~", "9" * 30]
FLAGS = [["--ascii"], ["--slow"], ["--mouse"], ["--yes"], ["--lang", "zh"], ["--theme", "mono"]]


def random_size(dice):
    """Mostly just above the least that shows a pane, where things have no room."""
    return dice.choice([
        dice.choice([(1, 1), (1, 50), (200, 1), (dice.randint(1, 45), dice.randint(1, 12))]),
        (dice.randint(40, 90), 10),
        (dice.randint(40, 90), dice.randint(10, 16)),
        (dice.randint(40, 50), dice.randint(10, 40)),
        (dice.randint(40, 200), dice.randint(10, 60)),
    ])


def random_key(dice, size):
    def mouse():
        x, y = (dice.randint(1, edge + 1) for edge in size)
        return f"\x1b[<{dice.choice([0, 0, 64, 65])};{x};{y}M"

    def completed_command():
        words = (TAB * dice.randint(1, 6) + " " for _ in range(dice.randint(1, 3)))
        return ":" + dice.choice(string.ascii_lowercase) + "".join(words) + ENTER

    def edited_line():
        keys = (dice.choice(dice.choice([CONTROLS, WITH_ALT, MOVES[:2], "ab ", MOVES]))
                for _ in range(dice.randint(1, 8)))
        return ":" + "".join(keys) + dice.choice([ENTER, ESCAPE])

    weights = {
        lambda: dice.choice(MOVES): 40,
        lambda: ENTER: 12,
        lambda: ESCAPE: 12,
        lambda: dice.choice(string.ascii_letters + string.punctuation + " yyy"): 24,
        lambda: dice.choice(string.digits): 1,
        lambda: dice.choice(CONTROLS): 3,
        lambda: dice.choice(WITH_ALT): 1,
        lambda: dice.choice(ODDITIES): 2,
        mouse: 4,
        completed_command: 1,
        edited_line: 2,
    }
    return dice.choices(list(weights), list(weights.values()))[0]()


class Console:
    """Unlike harness.terminal, it knows when keys have been read, and seldom parses the screen."""

    def __init__(self, fieldcon, args):
        self.master, self.slave = pty.openpty()
        self.output = b""
        self.resize((80, 24))
        self.process = subprocess.Popen(["setsid", "--ctty", BINARY, *args], env=fieldcon.env,
                                        stdin=self.slave, stdout=self.slave, stderr=self.slave)
        self.wait(lambda: b"FBox" in self.output, "it does not start")
        assert self.running, self.output

    @property
    def running(self):
        return self.process.poll() is None

    def wait(self, condition, trouble):
        """Until the condition holds or the console has ended."""
        deadline = time.monotonic() + PATIENCE
        while True:
            while select.select([self.master], [], [], 0.001)[0]:
                self.output += os.read(self.master, 1 << 16)
            if condition() or not self.running:
                return
            if time.monotonic() > deadline:
                # The sanitizer's report then says where it was.
                os.kill(*session.children(self.process.pid) or [self.process.pid], signal.SIGABRT)
                self.process.wait(PATIENCE)
                raise AssertionError(trouble() if callable(trouble) else trouble)

    def resize(self, size):
        self.size = size
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("4H", *size[::-1], 0, 0))

    def press(self, keys):
        os.write(self.master, keys.encode())
        self.wait(lambda: not select.select([self.slave], [], [], 0)[0], "it hangs")

    def show(self, name, title):
        """Backs out of whatever is open. False if the console ended first."""
        keys = RESUME + ESCAPE * 4 + f":pane {name}" + ENTER
        screen = Screen(160, 12)
        stream = Stream(screen)

        def shown():
            # A late result may open over the pane and take these keys, so they are repeated.
            self.press(keys)
            stream.feed(self.output)
            self.output = b""
            row = "".join(screen.buffer[1][x].data for x in range(screen.columns))
            return re.search(rf"\[(\d )?{title}\]", row)

        self.output = b""
        self.resize((screen.columns, screen.lines))
        if "--slow" in self.process.args:
            self.press(keys)  # to see it would take seconds
        else:
            self.wait(shown, lambda: "\n".join([f"{name} does not open:", *screen.display]))
        return self.running

    def close(self):
        self.press(RESUME)
        self.process.send_signal(signal.SIGTERM)
        self.wait(lambda: False, "it does not end")
        os.close(self.master)
        os.close(self.slave)
        assert self.process.returncode == 0, (self.process.returncode, self.output[-3000:])


class Run:
    def __init__(self, fieldcon, site, seed):
        self.fieldcon, self.dice = fieldcon, random.Random(seed)
        self.args = ["-s", site, "--keymap", self.dice.choice(["default"] * 2 + ["vi", "emacs"]),
                     *(word for flag in FLAGS if self.dice.random() < 0.3 for word in flag)]
        self.language = gettext.translation("fieldcon", BINARY.parent / "locale",
                                            ["zh_CN" if "zh" in self.args else "C"], fallback=True)
        print(*self.args)
        self.console = Console(fieldcon, self.args)

    def enter(self, name, title):
        """Some keys quit. The status is checked then, and another console takes over."""
        while not self.console.show(name, self.language.gettext(title)):
            self.console.close()
            self.console = Console(self.fieldcon, self.args)
        if name in FILLERS:
            self.console.press(":" + FILLERS[name] + ENTER)

    def try_pane(self, name, title):
        for turn in range(SIZES):
            size = random_size(self.dice)
            bursts = ["".join(random_key(self.dice, size) for _ in range(5)) for _ in range(5)]
            # Keys wander off into other panes.
            if turn % 4 == 0 or not self.console.running:
                print("pane", name)
                self.enter(name, title)
            print(size, ascii(bursts))
            self.console.resize(size)
            for keys in bursts:
                self.console.press(keys)


def main(seed, watchdog):
    assert os.getpid() == 1, "random keys scan, connect and write files: use harness.enclosure"
    with contextlib.closing(Fieldcon(Path.cwd())) as fieldcon:
        fieldcon.preload(watchdog)
        fieldcon.env["TMPDIR"] = str(fieldcon.home)
        fieldcon.env["ASAN_OPTIONS"] += ":handle_abort=1"
        demo = fieldcon.spawn("--json", "demo", "--serve", kind=Simulator).ready()
        fieldcon.write("points.csv", POINTS)
        run = Run(fieldcon, demo.site, seed)
        troubles = [row["trouble"] for row in fieldcon.json("-s", demo.site, "fault").of("row")]
        for name, title in run.dice.sample(PANES, len(PANES)):
            run.try_pane(name, title)
            trouble = run.dice.choice(troubles)
            # One would empty most panes, and the other keep the console from quitting.
            if trouble not in ("broker-down", "runaway"):
                print("fault", trouble)
                demo.tell(f"fault {trouble}")
        run.console.close()


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
