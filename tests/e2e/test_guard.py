"""The rules for moving equipment, from the shell."""
import threading

import pytest

from harness import PATIENCE, wait_for
from harness.relay_board import Board


@pytest.fixture
def board(sim):
    return sim("relay", "outputs=8")


def switched(board):
    board.tell("fault slow off")
    return [line["text"] for line in board.of("event") if line["text"].startswith("output")]


@pytest.mark.parametrize("flags", [[], ["-y", "--read-only"], ["-y", "--passive"]])
def test_a_write_is_blocked_without_a_yes_or_by_a_flag(fieldcon, board, flags):
    result = fieldcon.json(*flags, "set", board.url, "out.1=on", stdin="y\n")
    assert (result.status, result.outcomes, switched(board)) == (5, ["blocked"], [])


def test_read_only_holds_for_one_device(fieldcon, sim, board):
    site = fieldcon.write("site.ini", f"[device a]\nurl={board.url}\nread_only=on\n"
                                      f"[device b]\nurl={sim('relay').url}\n")
    assert fieldcon.run("-y", "-s", site, "set", "a", "out.1=on").status == 5
    assert fieldcon.run("-y", "-s", site, "set", "b", "out.1=on").status == 0
    assert fieldcon.run("-y", "-s", site, "set", "*", "out.2=on").status == 5
    assert fieldcon.json("-s", site, "get", "b").values["out.2"] is False
    assert switched(board) == []


def test_read_only_holds_under_a_second_name(fieldcon, board):
    site = fieldcon.write("site.ini", f"[device a]\nurl={board.url}\nread_only=on\n")
    result = fieldcon.json("-y", "-s", site, "-c", f"b={board.url}", "set", "b", "out.1=on")
    assert (result.outcomes, switched(board)) == (["blocked"], [])


def test_lock_stops_a_write_that_was_confirmed_and_has_not_left(console, server):
    board, locked = Board(server), threading.Event()
    terminal = console("--timeout", "3600", "-c", f"panel={board.url}")
    terminal.see("links 1/1")
    terminal.command("do panel toggle 9")
    terminal.see("now off, then on")
    # A toggle looks at the outputs once more before it writes.
    board.hook = lambda request: None if locked.wait(PATIENCE) else b""
    terminal.send("y")
    terminal.gone("now off, then on")
    terminal.command("lock")
    terminal.see("Locked")
    locked.set()
    terminal.see("blocked")
    assert board.writes == []


def test_an_open_question_shows_the_present_value(console, server):
    board = Board(server)
    terminal = console("-c", f"panel={board.url}?poll=0.1")
    terminal.see("links 1/1")
    terminal.command("set panel out.9=on out.10=on")
    terminal.see("out.10=on +.now off, then on")
    board.outputs |= 1 << 9
    terminal.see("out.9=on +.now off, then on", "out.10=on +.now on, then on")
    terminal.send("n")
    terminal.gone("then on")
    terminal.command("do panel toggle 9")
    terminal.see("now off, then on")
    board.outputs |= 1 << 8
    terminal.see("now on, then on")
    terminal.send("y")
    terminal.see("changed in the meantime")
    assert board.writes == []


def test_the_shell_asks_again_when_the_value_changes(console, server):
    board = Board(server)
    terminal = console("set", f"{board.url}?poll=0.1", "out.9=on")
    terminal.see("now off, then on")
    board.outputs |= 1 << 8
    terminal.see(r"now on, then on\) *\nGo ahead")
    terminal.send("n\r")
    assert (terminal.wait().status, board.writes) == (5, [])


def test_a_pulse_ends_though_the_console_is_locked(console, server):
    board = Board(server)
    terminal = console("-c", f"panel={board.url}")
    terminal.see("links 1/1")
    terminal.command("do panel pulse 9 3600")
    terminal.see("on for 3600 s")
    terminal.send("y")
    wait_for(lambda: board.writes)
    terminal.command("lock")
    terminal.see("LOCKED")
    board.server.drop()
    wait_for(lambda: board.writes == ["25 08 00", "26 08 00"])


@pytest.mark.parametrize("answer, status", [("y\r", 0), ("\r", 5), ("n\r", 5), ("\x03", 5)])
def test_a_terminal_is_asked_with_the_old_and_new_value(console, board, answer, status):
    terminal = console("-c", f"panel={board.url}", "set", "panel", "out.1=on")
    terminal.see(r"panel: set out.1=on.*now off, then on", r"\[y/N\]")
    terminal.send(answer)
    assert terminal.wait().status == status
    assert switched(board) == (["output 1 on"] if status == 0 else [])


@pytest.mark.parametrize("answer, status", [("y", 5), ("panel", 0)])
def test_a_disruptive_write_needs_the_name_typed(console, board, answer, status):
    terminal = console("-c", f"panel={board.url}", "do", "panel", "all", "on")
    terminal.see("Type panel")
    terminal.send(answer + "\r")
    assert terminal.wait().status == status
    assert len(switched(board)) == (8 if status == 0 else 0)


def test_several_devices_need_a_typed_word(console, sim, board):
    other = sim("relay")
    terminal = console("-c", f"a={board.url}", "-c", f"b={other.url}", "set", "*", "out.1=on")
    terminal.see("a: set out.1=on", "b: set out.1=on", "Type confirm")
    terminal.send("y\r")
    assert (terminal.wait().status, switched(board)) == (5, [])


@pytest.mark.parametrize("writes", [["out.1=on"], ["out.1=on", "out.2=on"]])
def test_a_link_that_drops_while_the_question_is_open_sends_nothing(console, board, writes):
    terminal = console("set", board.url, *writes)
    terminal.see(r"\[y/N\]")
    board.tell("fault offline on")
    board.tell("fault offline off")
    board.wait_line("event", lambda _: len(board.of("event", text="client connected")) == 2)
    terminal.send("y\r")
    assert (terminal.wait().status, switched(board)) == (3, [])


def test_every_write_of_a_command_is_checked_before_the_first(fieldcon, board):
    result = fieldcon.json("-y", "set", board.url, "out.1=on", "out.9=on")
    assert (result.status, switched(board)) == (2, []) and "1..8" in result.err


def test_several_writes_give_a_line_each_and_stop_at_the_first_failure(fieldcon, board):
    result = fieldcon.json("-y", "set", board.url, "out.1=on", "out.2=on")
    assert result.outcomes == ["confirmed", "confirmed"]
    board.tell("fault lying")
    result = fieldcon.json("-y", "set", board.url, "out.3=on", "out.4=on")
    assert (result.status, result.outcomes) == (1, ["mismatch"])


def test_an_ambiguous_write_is_refused(fieldcon, make_broker):
    brokers = [make_broker(), make_broker()]
    peers = [broker.peer() for broker in brokers]
    links = ["-y", "-c", f"a={brokers[0].url}", "-c", f"b={brokers[1].url}"]
    result = fieldcon.run(*links, "do", "fbox:1", "reboot")
    assert result.status == 2 and "fbox:1@a" in result.err
    assert fieldcon.json(*links, "do", "fbox:1@b", "reboot").outcomes == ["sent"]
    assert [(each.qos, each.retain) for each in peers[1].wait("+/+/+/1/+/Reboot")] == [(0, 0)]
    assert not peers[0].messages


def test_from_the_shell_a_pattern_writes_only_to_named_devices(fieldcon, broker, sim):
    sim("fbox", f"broker={broker.url}", "cycle=1")
    result = fieldcon.run("-y", "-c", broker.url, "do", "fbox:*", "reboot")
    assert result.status == 2 and "site file" in result.err


def test_passive_publishes_nothing_and_still_reads(fieldcon, broker, sim):
    pump = sim("pump", f"broker={broker.url}", "report=0.5")
    peer = broker.peer()
    result = fieldcon.json("--passive", "-c", broker.url, "get", pump.device, "Ua")
    peer.sync()
    assert result.status == 0 and result.of("point", quality="good")
    assert not peer.seen("/sys/+/+/+/get")


def test_a_misspelt_setting_is_not_called_read_only(fieldcon, broker):
    result = fieldcon.run("-y", "-c", broker.url, "set", "pump:A/B", "config.CycelSet=5")
    assert result.status == 2 and "config.CycleSet" in result.err, result
