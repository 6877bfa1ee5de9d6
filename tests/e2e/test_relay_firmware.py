"""Where the relay board's published firmware does otherwise than its document says."""
import pytest

from harness.relay_board import TIMERS, Board, frame

NOON = ("output=9", "cycle=day", "start=11:00", "end=13:00")


@pytest.fixture
def board(server):
    """It is 19:10, so the second timer holds output 5 on."""
    board = Board(server)
    board.clock, board.outputs = bytes([126, 11, 25, 19, 10, 0]), 0x10
    return board


def detail(fieldcon, *words):
    line, = fieldcon.json("-y", *words).of("outcome")
    assert line["outcome"] == "confirmed", line
    return line["detail"]


def test_board_that_fails_the_count_has_an_empty_table(fieldcon, board):
    board.hook = lambda request: (
        request[:3] + bytes.fromhex("04 02 00 00 00 00")
        if request[0] == 6 and not request[3] and not board.writes else None)
    assert fieldcon.json("get", board.url, "timers").values == {"timers": "none"}
    assert "on the board: 1." in detail(fieldcon, "do", board.url, "timer-add", *NOON)


def test_failed_count_does_not_confirm_that_the_timers_were_deleted(fieldcon, board):
    board.hook = lambda request: (frame(request, b"\0\0", success=False)
                                  if request[0] == 6 and board.writes else None)
    assert fieldcon.json("-y", "set", board.url, "timers=none").outcomes == ["accepted"]


def test_simulated_commit_restarts_every_timer_and_strands_a_deleted_one(fieldcon, sim):
    url = sim("relay", "clock=7").url
    detail(fieldcon, "set", url, "clock=2026-12-25T12:00:00")
    detail(fieldcon, "do", url, "timer-add", *NOON)
    detail(fieldcon, "set", url, "out.9=off")
    assert "out.9 went on" in detail(fieldcon, "do", url, "timer-edit", 1, "end=14:00")
    assert detail(fieldcon, "do", url, "timer-delete", 1).endswith(f"fieldcon set {url} out.9=off")
    assert fieldcon.json("get", url, "out.9").values == {"out.9": True}


def test_confirmation_names_each_output_that_will_switch(console, board):
    board.outputs = 0
    board.timers.append(b"\x07\0\x03" + TIMERS[1][3:])
    terminal = console("do", board.url, "timer-delete", 1, size=(200, 24))
    terminal.see(r"out\.5 will switch on at once\. out\.8 will switch on and off")


def test_output_that_went_off_during_the_question_is_not_switched_on_unannounced(console, board):
    terminal = console("do", board.url, "timer-delete", 1, size=(200, 24))
    terminal.see("No output switches now", "Go ahead")
    board.outputs = 0
    terminal.send("y\r")
    assert (terminal.wait().status, board.writes) == (2, [])


@pytest.mark.parametrize("words, answer, outputs", [
    ("timer-delete 2", "y", 0), ("timer-edit 2 end=19:05", "n", 0x10)])
def test_output_that_is_left_on_is_offered_to_be_switched_off(console, board, words, answer,
                                                              outputs):
    terminal = console("do", board.url, *words.split(), size=(200, 24))
    terminal.see(r"out\.5 will stay on", "Go ahead")
    terminal.send("y\r")
    terminal.see(r"left out\.5 on\. Switch off now\?\s+Go ahead")
    terminal.send(answer + "\r")
    assert (terminal.wait().status, board.outputs) == (0, outputs)


def test_console_makes_that_offer_too(console, board):
    terminal = console("-c", f"panel={board.url}", size=(200, 24))
    terminal.see("links 1/1")
    terminal.command("do panel timer-delete 2")
    terminal.see(r"out\.5 will stay on")
    terminal.send("y")
    terminal.see("Switch off now")
    terminal.send("y")
    terminal.see(r"out\.5 was switched off")
    assert board.writes[-1] == "26 04 00"


@pytest.mark.parametrize("settings, warning", [
    ("cycle=day start=22:00 end=06:00", None),
    ("cycle=second on=2s period=4s", "ignores the on-time and period"),
    ("cycle=once start=2030-01-01T00:00 end=2030-01-02T00:00 on=1s period=2s", "start to end")])
def test_timer_warnings(fieldcon, board, settings, warning):
    said = detail(fieldcon, "do", board.url, "timer-add", "output=1", *settings.split())
    assert warning in said if warning else said == "timers on the board: 3."


@pytest.mark.parametrize("settings, warning", [
    ("in.1.mode=pulse in.1.delay_after=500", "at least 1 s"),
    ("in.1.mode=follow in.1.delay_before=500", "ignores both delays"),
    ("in.1.mode=disabled", "PLC")])
def test_input_rule_warnings(fieldcon, board, settings, warning):
    assert warning in detail(fieldcon, "set", board.url, *settings.split())


def test_raw_shows_a_long_reply_without_the_frame_after_it(fieldcon, board):
    reply = frame(b"\x0f\x01\0\0", bytes(range(74)))
    board.once(0x0F, reply + frame(b"\x01\0\0\0", b"\x10\0\0\0\0"))
    result = fieldcon.json("-y", "do", board.url, "raw", "0f010000000000")
    assert bytes.fromhex(result.of("row")[0]["reply"]) == reply


@pytest.mark.parametrize("before, after", [
    (b"\x01", b""), (b"\xff\xfb\x01\xff\xfb\x03", b"\r\n"), (b"\0", b"\0")])
def test_bytes_around_a_reply_do_not_lose_it(fieldcon, server, board, before, after):
    line = server(lambda peer, request: before + board.handle(peer, request) + after)
    detail(fieldcon, "set", f"relay://{line.address}", "out.9=on")
    assert [request[0] for request in line.received] == [0x01, 0x25, 0x01]


def test_all_and_only_switch_over_http(fieldcon, sim):
    small, large = sim("relay-http", "outputs=8"), sim("relay-http", "outputs=18")
    assert detail(fieldcon, "do", small.url, "only", 1, 3) == "on: 1, 3; off: 2, 4-8"
    assert fieldcon.json("-y", "do", large.url, "all", "on").outcomes == ["accepted"]
    large.wait_line("event", text="output 18 on")
    assert list(fieldcon.json("get", large.url).values.values()) == [True] * 16


def test_board_over_http_is_in_the_relays_pane(sim, console):
    board = sim("relay-http")
    board.tell("output 2 on")
    terminal = console("-c", f"panel={board.url}")
    terminal.see("links 1/1")
    terminal.send("2")
    terminal.see("Outputs", " 2 ●", "16 ○")
