"""The console in a terminal that is odd, slow, stuck or gone."""
import os
import signal
import termios
import threading
import time
from pathlib import Path

import pytest

from harness import session, wait_for
from harness.terminal import ENTER, ESC

RESTORED = (b"\x1b[?1000l", b"\x1b[?2004l", b"\x1b[?25h", b"\x1b[?1049l")


def cooked(screen):
    modes = termios.tcgetattr(screen.master)[3]
    return modes & termios.ECHO and modes & termios.ICANON


def start_pulse(console, sim, *flags, seconds=600, **options):
    board = sim("relay", "still=on")
    screen = console("--yes", "-c", f"panel={board.url}", *flags, **options)
    screen.see("links 1/1")
    screen.command(f"do panel pulse 1 {seconds}")
    board.wait_line("event", text="output 1 on")
    return screen, board


@pytest.fixture
def flood(broker):
    """Two hundred pumps that report without pause."""
    peer, stop = broker.peer("unused"), threading.Event()

    def run():
        count = 0
        while not stop.is_set():
            count += 1
            name = f"n{count % 200}"
            sent = peer.publish(f"/sys/P/{name}/telemetry/real_time_data", {
                "id": str(count), "deviceId": name, "data": {"CurrentLiquidLevel": count % 97}})
            if count % 50 == 0:
                sent.wait_for_publish(5)
                stop.wait(0.01)

    thread = threading.Thread(target=run)
    thread.start()
    yield broker
    stop.set()
    thread.join()


def test_any_size_is_survived_and_too_small_says_what_it_needs(console, sim):
    screen = console(sim("relay").url)
    screen.see("links 1/1")
    for keys in ("1", "2", "\t", ENTER, ESC + ESC + "[B?", "q:get "):
        screen.send(keys)
        for size in ((1, 1), (2, 30), (40, 10), (200, 3), (41, 11), (300, 90)):
            written = len(screen.raw)
            screen.resize(*size)
            wait_for(lambda: len(screen.raw) > written, f"a frame at {size}")
    screen.resize(30, 5)
    screen.see("needs 40x10")
    screen.resize(80, 24)
    screen.see("links 1/1", "^ :get")


def test_question_that_cannot_be_seen_cannot_be_accepted(console, sim):
    board = sim("relay", "still=on", "trace=on")
    screen = console("-c", f"panel={board.url}", size=(30, 5))
    screen.see("Too small")
    screen.command("set panel out.1=on")
    for _ in range(3):
        asked = len(board.of("event", what="received"))
        wait_for(lambda: len(board.of("event", what="received")) > asked, "the next poll")
        screen.send("y")
    screen.resize(80, 24)
    screen.see("Go ahead")
    assert not board.of("event", text="output 1 on")


@pytest.mark.parametrize("term", ["no-such-terminal", "dumb", None, "vt100", "linux"])
def test_any_terminal_type_gets_a_console(console, term):
    console(env={"TERM": term}).see("Nothing is connected", "q quit")


@pytest.mark.parametrize("locale", ["C", "xx_XX.GBK"])
def test_chinese_names_align_in_any_locale(console, sim, locale):
    boards = [f"{name}={sim('relay').url}" for name in ("世蓮", "abcd")]
    screen = console("-c", boards[0], "-c", boards[1], env={"LANG": locale})
    screen.see("世蓮.*out ○", "abcd.*out ○")
    with screen.lock:
        cells = [[line[x].data for x in range(80)] for line in screen.screen.buffer.values()]
    assert len({(row.index("○"), row[79]) for row in cells if "○" in row}) == 1


def test_text_from_a_device_reaches_the_terminal_escaped(console, broker):
    screen = console("--passive", broker.url, size=(120, 24))
    screen.see("links 1/1")
    broker.peer().publish("Topic/flexem/fbox/1/system/MonitorData",
                          {"Data": [{"name": "note", "value": "a\x1b]0;title\x07\r\u202eb"}]})
    screen.see(r"a\\x1b\]0;title\\x07\\x0d\\u202eb")
    assert b"\x1b]0;" not in screen.raw and "\u202e".encode() not in screen.raw


@pytest.mark.parametrize("controlling", [True, False], ids=["with SIGHUP", "without SIGHUP"])
@pytest.mark.parametrize("flag", ["--linger=0", "--no-session"])
def test_hang_up_ends_the_pulse_and_the_process(console, sim, controlling, flag):
    screen, board = start_pulse(console, sim, flag, controlling=controlling)
    holder = screen.holder
    screen.hang_up()
    board.wait_line("event", text="output 1 off")
    assert screen.wait().status == 0 and not session.state_of(holder)


@pytest.mark.parametrize("line", ["quit", "disconnect panel"])
def test_leaving_ends_the_pulse(console, sim, line):
    screen, board = start_pulse(console, sim)
    screen.command(line)
    board.wait_line("event", text="output 1 off")


def test_suspending_ends_the_pulse_and_gives_the_terminal_back(console, sim):
    screen, board = start_pulse(console, sim)
    screen.signal(signal.SIGTSTP)
    wait_for(lambda: ") T " in Path(f"/proc/{screen.pid}/stat").read_text(), "a stopped process")
    board.wait_line("event", text="output 1 off")
    assert cooked(screen)
    screen.gone("links 1/1")
    screen.signal(signal.SIGCONT)
    screen.see("links 1/1")
    assert not cooked(screen)


def test_ctrl_z_ends_the_pulse(console, sim):
    screen, board = start_pulse(console, sim)
    screen.send("\x1a")
    board.wait_line("event", text="output 1 off")


def test_terminal_that_stops_reading_holds_up_nothing_else(console, sim):
    screen, board = start_pulse(console, sim)
    terminal = os.open(os.readlink(f"/proc/{screen.pid}/fd/1"), os.O_RDWR | os.O_NOCTTY)
    termios.tcflow(terminal, termios.TCOOFF)
    screen.command("do panel pulse 2 1.5")
    board.wait_line("event", text="output 2 off")
    termios.tcflow(terminal, termios.TCOON)
    screen.see("pulse 2.*confirmed")
    termios.tcflow(terminal, termios.TCOOFF)
    screen.signal(signal.SIGTERM)
    board.wait_line("event", text="output 1 off")
    assert screen.wait().status == 0 and cooked(screen)
    os.close(terminal)


@pytest.mark.parametrize("number", [signal.SIGSEGV, signal.SIGABRT, signal.SIGTERM,
                                    signal.SIGUSR1])
def test_fatal_signal_restores_the_terminal(console, fieldcon, number):
    screen = console("--mouse", env={"ASAN_OPTIONS": "handle_segv=0:verify_asan_link_order=0"})
    screen.see("Nothing is connected")
    assert not cooked(screen)
    screen.signal(number)
    screen.wait()
    fieldcon.started.remove(screen)
    assert screen.status == (0 if number in (signal.SIGTERM, signal.SIGUSR1) else -number)
    wait_for(lambda: all(code in screen.raw[-200:] for code in RESTORED), lambda: screen.raw[-200:])
    assert cooked(screen)
    screen.hang_up()


def test_keys_answer_during_a_flood(console, flood):
    screen = console("--passive", flood.url)
    screen.send("3")
    screen.see("Pumps 200")
    screen.send("G")
    screen.see("▸P/n199")


def test_slow_never_writes_faster_than_9600_baud(console, flood):
    screen = console("--passive", "--slow", flood.url)
    screen.see("Pumps 200")
    began, before = time.monotonic(), len(screen.raw)
    for keys in ("3", "jjjjjjjj", "G"):
        screen.send(keys)
    screen.see("▸P/n199")
    for key, title in (("1", "Site"), ("3", "Pumps"), ("1", "Site")):
        written = len(screen.raw) - before
        screen.send(key)
        screen.see(rf"\[{key} {title}\]")
    # No frame starts before the line has carried all that came before it.
    assert written <= 960 * (time.monotonic() - began)
