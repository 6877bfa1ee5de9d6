"""Files and output never hold the loop, and a file is replaced only by one of its own kind."""
import contextlib
import errno
import fcntl
import json
import os
import signal
import subprocess
import termios

import pytest

from captures import Capture
from harness import BINARY, PATIENCE, ROOT, wait_for
from harness.relay_board import Board

ON, OFF = "25 08 00", "26 08 00"
ESCAPE, CTRL_C = "\x1b", "\x03"


@pytest.fixture
def board(server):
    return Board(server)


class Fifo:
    """A file that never delivers, as on a dead mount."""

    def __init__(self, path):
        self.path, self.fd = path, None
        os.mkfifo(path)

    def _is_read(self):
        try:
            fd = os.open(self.path, os.O_WRONLY | os.O_NONBLOCK)
        except OSError as error:
            assert error.errno == errno.ENXIO
            return False
        self.close()
        self.fd = fd
        return True

    def await_reader(self):
        wait_for(self._is_read, "nobody opened the pipe")

    def await_no_reader(self):
        wait_for(lambda: not self._is_read(), "the pipe is still being read")
        self.close()

    def close(self):
        if self.fd is not None:
            os.close(self.fd)
        self.fd = None


@pytest.fixture
def fifo(fieldcon, closing):
    return closing(Fifo(fieldcon.home / "stuck"))


def test_the_watchdog_sees_a_file_call_on_the_loop(fieldcon, library, board):
    fieldcon.env["LD_PRELOAD"] += f" {library('blocking_connect.c')}"
    assert fieldcon.run("get", board.url).status == 0
    with pytest.raises(AssertionError, match=r"access\(planted\) on the loop"):
        fieldcon.close()
    os.remove(fieldcon.env["WATCHDOG_LOG"])


def test_a_pulse_ends_while_commands_wait_for_a_file(console, board, fifo):
    screen = console("-y", "-c", f"panel={board.url}")
    screen.see("links 1/1")
    waits = [("theme", CTRL_C), ("keymap", ESCAPE), ("checkout", None)]
    for pulses, (command, key) in enumerate(waits, 1):
        screen.command(f"{command} ./stuck")
        fifo.await_reader()
        screen.command("do panel pulse 9 0.1")
        wait_for(lambda: board.writes == [ON, OFF] * pulses)
        screen.see(rf"{command} \./stuck… \(Ctrl-C")
        if key:
            screen.send(key)
            fifo.await_no_reader()
    screen.command("quit")
    screen.wait()
    assert screen.status == 0


@pytest.mark.parametrize("words", [
    "check stuck", "diff stuck", "restore stuck panel", "-s ./stuck get panel",
    "--replay stuck watch",
    "-c mqtt://127.0.0.1:1 -y do gw:GW topology-send stuck",
    "-c mqtt://u@127.0.0.1:1?password_file=stuck get pump:P/D",
    "-c mqtts://127.0.0.1:1?cafile=stuck get pump:P/D",
])
def test_ctrl_c_ends_a_read_that_hangs(fieldcon, board, fifo, words):
    command = fieldcon.spawn("-c", f"panel={board.url}", *words.split())
    fifo.await_reader()
    command.signal(signal.SIGINT)
    assert command.wait(PATIENCE).status > 0 and not board.writes, command


def test_a_form_that_waits_for_its_file_gives_way_to_esc(fieldcon, console, broker, fifo):
    fieldcon.write("site.ini", f"[broker]\nurl = {broker.url}\n[device yard]\nid = gw:GW\n")
    screen = console("-s", "site.ini")
    screen.see("links 1/1", "yard")
    screen.send("\r")
    screen.see("enter choose")
    screen.send("/topology-send\r\r")
    screen.see(r"file +\[")
    screen.send("stu\t\r")
    fifo.await_reader()
    screen.send(ESCAPE)
    screen.see("cancelled while waiting for stuck")
    fifo.await_no_reader()


def test_a_replay_that_waits_for_its_pipe_still_takes_keys(console, fifo):
    screen = console("--replay", "stuck")
    fifo.await_reader()
    os.write(fifo.fd, Capture().level(0, 1).level(0.01, 2).text.encode())
    screen.see("1x")
    screen.command("replay pause")
    screen.see("paused")
    screen.send("q")
    screen.wait()
    assert screen.status == 0 and b"damaged" not in screen.raw


def test_a_pipe_is_written_as_it_is(fieldcon):
    assert fieldcon.run("log", "--csv", "/dev/stdout").out.startswith("\ufeff")


def kinds():
    stored = ROOT / "tests/fixtures/v1"
    return {
        "a point list": "Plant 7\n设备;点位;期望值\npanel;in.1;on\n;a bad row;\"".encode("gbk"),
        "a site file": (stored / "site.ini").read_bytes(),
        "a snapshot": (stored / "snapshot.json").read_bytes(),
        "a journal": (stored / "journal.db").read_bytes(),
        "a capture": (stored / "capture.jsonl").read_bytes(),
        "a Modbus table": b"name,address,length\nflow,0x0001,2\n",
        "not": bytes(range(256)),
    }


@pytest.mark.parametrize("words, own", [
    ("log --csv x.csv", None),
    ("-c mqtt://127.0.0.1:1 do door:GW/5 records csv=x.csv", None),
    ("report x.csv", None),
    ("snapshot x.csv", "a snapshot"),
    ("point-list --force x.csv", "a point list"),
    ("--record x.csv get panel", "a capture"),
])
def test_a_file_is_replaced_only_by_its_own_kind(fieldcon, board, words, own):
    for kind, content in kinds().items():
        path = fieldcon.write("x.csv", content)
        result = fieldcon.run("-c", f"panel={board.url}", *words.split())
        if kind == own:
            assert path.read_bytes() != content, result
        else:
            assert result.status == 2 and f"is {kind}" in result.err, result
            assert path.read_bytes() == content


def test_exports_that_have_the_columns_of_a_point_list_are_still_tables(fieldcon, board):
    fieldcon.write("list.csv", "device,point,expect\npanel,out.1,on\n")
    for words in ["check list.csv", "log --kind checks --csv x.csv", "log --csv x.csv",
                  "report --offline x.csv", "--lang zh report --offline x.csv", "log --csv x.csv"]:
        result = fieldcon.run("-c", f"panel={board.url}", *words.split())
        assert result.status == 0, result


def test_the_console_does_not_offer_to_replace_another_kind(fieldcon, console, board):
    path = fieldcon.write("points.csv", kinds()["a point list"])
    screen = console("-c", f"panel={board.url}")
    screen.see("links 1/1")
    for command, kind in [("export", "a table"), ("save-site", "a site file"),
                          ("save-traffic", "a capture")]:
        screen.command(f"{command} ./points.csv")
        screen.see(rf"a\s+point\s+list,\s+not\s+{kind}".replace(" ", r"\s+"))
    assert path.read_bytes() == kinds()["a point list"]


def test_a_pulse_ends_while_the_terminal_is_stopped(fieldcon, board, closing):
    master, slave = (closing(open(fd, "r+b", buffering=0)) for fd in os.openpty())
    termios.tcflow(slave, termios.TCOOFF)
    with running(fieldcon, "-y", "do", board.url, "pulse", 9, 0.3, out=slave, err=slave) as pulse:
        wait_for(lambda: board.writes == [ON, OFF])
        assert not fcntl.fcntl(slave, fcntl.F_GETFL) & os.O_NONBLOCK
        termios.tcflow(slave, termios.TCOON)
        assert pulse.wait(PATIENCE) == 0
    assert b"confirmed" in master.read(1 << 16)


@contextlib.contextmanager
def running(fieldcon, *args, out=subprocess.PIPE, err=subprocess.PIPE):
    """A process whose output nobody reads yet."""
    with subprocess.Popen([BINARY, *map(str, args)], stdin=subprocess.DEVNULL, stdout=out,
                          stderr=err, env=fieldcon.env, cwd=fieldcon.home) as process:
        try:
            yield process
        finally:
            process.kill()


def flood(fieldcon, broker, watch, count, size):
    """Publishes frames, and returns once the capture holds them all."""
    assert any(b'"up"' in line for line in watch.stdout)
    peer = broker.peer()
    for _ in range(count):
        peer.publish("/sys/P/D/config/other", "\x01" * size)
    capture = fieldcon.home / "night.jsonl"
    wait_for(lambda: capture.read_bytes().count(b"/sys/P/D/config/other") == count)


def test_a_stalled_pipe_loses_no_frame_and_counts_the_lines_left_out(fieldcon, broker):
    with running(fieldcon, "--json", "-c", broker.url, "--record", "night.jsonl", "watch",
                 "--frames") as watch:
        flood(fieldcon, broker, watch, 24, 100000)
        watch.terminate()
        lines = [json.loads(line) for line in watch.stdout]
        shown = sum(line.get("topic") == "/sys/P/D/config/other" for line in lines)
        left_out = int(watch.stderr.read().split(b" lines were left out")[0].split()[-1])
        assert 0 < shown < 24 <= shown + left_out and watch.wait(PATIENCE) == 2


def test_a_stalled_pipe_does_not_hold_up_quitting(fieldcon, broker):
    with running(fieldcon, "--json", "-c", broker.url, "--record", "night.jsonl", "watch",
                 "--frames") as watch:
        flood(fieldcon, broker, watch, 2, 20000)
        watch.terminate()
        assert watch.wait(PATIENCE) == 2 and b"bytes are lost" in watch.stderr.read()
