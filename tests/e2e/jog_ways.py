"""Each way out of a jog, against the simulated robot. The tests and the benchmark share them."""
import contextlib
import signal
import socket
import threading
import time

from harness import wait_for
from harness.terminal import ESC, LEFT

ROBOT = "robot:GW001/1"


class Cable:
    """Carries TCP to a port until it is cut. After that the sockets stay open and silent.

    It refuses further connections after `most`.
    """

    def __init__(self, url, most=None):
        self.most = most
        self.target = ("127.0.0.1", int(url.rsplit(":", 1)[1]))
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self.listener.getsockname()[1]}"
        self.sockets, self.is_cut = [], False
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while len(self.sockets) // 2 != self.most:
                pair = self.listener.accept()[0], socket.create_connection(self.target)
                self.sockets += pair
                for ends in (pair, pair[::-1]):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()
            self.listener.close()

    def _carry(self, source, sink):
        with contextlib.suppress(OSError):
            while (data := source.recv(1 << 16)) and not self.is_cut:
                sink.sendall(data)
        if not self.is_cut:
            with contextlib.suppress(OSError):
                sink.shutdown(socket.SHUT_RDWR)

    def close(self):
        for each in [self.listener, *self.sockets]:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()


def motions(station):
    return [line for line in station.of("event") if line.get("what") in ("moving", "stopped")]


def wait_until(station, what):
    """Waits until the robot's latest change is `moving` or `stopped`, and returns that line."""
    return wait_for(lambda: [line for line in motions(station)[-1:] if line["what"] == what],
                    lambda: f"{what} in {station!r}")[0]


class Jog:
    """A console in jog mode, on a cable of its own."""

    def __init__(self, station, console, closing, **options):
        self.station = station
        self.cable = closing(Cable(station.url))
        self.terminal = console("-c", self.cable.url, **options)
        self.terminal.see("Site")
        self.terminal.command(f"get {ROBOT} status")
        self.terminal.see("idle")
        self.terminal.command(f"jog {ROBOT}")
        self.terminal.see("no safety")
        self.terminal.send("y")
        self.terminal.see("hold a key")

    def hold(self, key=LEFT):
        """Repeats the key until the robot moves, and once more."""
        def moving():
            self.terminal.send(key)
            return [line for line in motions(self.station)[-1:] if line["what"] == "moving"]
        line = wait_for(moving, lambda: repr(self.terminal))[0]
        self.terminal.send(key)
        return line

    @contextlib.contextmanager
    def holding(self):
        """Keeps the key repeating, so that its release cannot be what stops the robot."""
        def repeat():
            while not done.wait(0.03):
                with contextlib.suppress(OSError):
                    self.terminal.send(LEFT)
        done = threading.Event()
        self.hold()
        thread = threading.Thread(target=repeat)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


def press(key):
    return lambda jog: jog.terminal.send(key)


def send_signal(number):
    return lambda jog: jog.terminal.signal(number)


def cut(jog):
    jog.cable.is_cut = True


# After these the key is no longer repeated.
RELEASING = {
    "key release": lambda jog: None,
    "hang-up": lambda jog: jog.terminal.hang_up(),
}
# These must stop the robot although the key goes on repeating.
HOLDING = {
    "another key": press(" "),
    "an unknown key": press(ESC + "[29~"),
    "leaving the mode": press("J"),
    "Esc": press(ESC + ESC),
    "Ctrl-C": press("\x03"),
    "leaving the pane": press("1"),
    "quit": press("q"),
    "suspend": press("\x1a"),
    "SIGTSTP": send_signal(signal.SIGTSTP),
    "SIGTERM": send_signal(signal.SIGTERM),
    "SIGINT": send_signal(signal.SIGINT),
    "SIGHUP": send_signal(signal.SIGHUP),
    "SIGQUIT": send_signal(signal.SIGQUIT),
    "kill -9": send_signal(signal.SIGKILL),
    "frozen": send_signal(signal.SIGSTOP),
    "cut off": cut,
}
WAYS = {**RELEASING, **HOLDING}


def take(jog, way):
    """Leaves a moving robot that way. Returns when that was, and the line of the robot's stop."""
    with jog.holding() if way in HOLDING else contextlib.nullcontext(jog.hold()):
        began = time.time()
        WAYS[way](jog)
        stopped = wait_until(jog.station, "stopped")
    if way in ("suspend", "SIGTSTP"):
        # It suspends itself a moment later, and would miss a signal to go on that came first.
        jog.terminal.signal(signal.SIGKILL)
    return began, stopped
