"""The Relays and FBox panes in a terminal."""
import pytest

from harness import wait_for
from harness.relay_board import TIMERS, Board
from harness.terminal import DOWN, ENTER, RIGHT, TAB

CLEAR = "\x15"


@pytest.fixture
def board(server):
    board = Board(server)
    board.names[b"\x00\x00"] = "一号水泵".encode("gb2312").ljust(20, b"\0")
    return board


@pytest.fixture
def relays(console, board):
    terminal = console("-c", f"panel={board.url}?timer_unit=s")
    terminal.see("panel")
    terminal.send("2")
    terminal.see("Outputs", "Inputs", "1 ● 一号水泵", "16 ○")
    return terminal


def test_output_is_drawn_as_moved_only_once_the_board_says_so(relays, board):
    board.lying = True
    relays.send(RIGHT)
    relays.see(r"out\.1 on")
    relays.send("o")
    relays.see("now on, then off")
    relays.send("y")
    relays.see("mismatch", "1 ● 一号水泵")
    board.outputs = 0
    relays.see("1 ○ 一号水泵")
    board.server.close()
    relays.see(r"1 ○\?一号水泵")


def test_timer_is_added_changed_and_deleted_in_forms(relays, board):
    relays.send("a")
    relays.see("Add a timer")
    relays.send("3" + DOWN + DOWN + "06:00" + DOWN + "06:15" + ENTER)
    relays.see(r"out 3, daily\s+06:00-06:15")
    relays.send("y")
    relays.see("confirmed", "out 6, daily 07:30-08:00, 5 s in every 60 s")
    relays.send(RIGHT + "e")
    relays.see("Change timer 1")
    relays.send(DOWN * 4 + CLEAR + DOWN + CLEAR + ENTER)
    relays.see("timer-edit 1")
    relays.send("y")
    wait_for(lambda: board.timers and board.timers[0][2] == 1)
    relays.see("confirmed", "▸1 +out 6, daily 07:30-08:00 ")
    relays.send("d")
    relays.see("timer-delete 1")
    relays.send("y")
    wait_for(lambda: len(board.timers) == 2)
    assert board.timers[0] == TIMERS[1]


def test_rules_clock_and_network_have_their_tabs(relays):
    relays.send(TAB + TAB)
    relays.see("Bounce", r"4 +disabled +4")
    relays.send(TAB)
    relays.see("2013-08-29T07:30:00", "behind", "192.168.1.249")


@pytest.fixture
def tags(console, sim):
    box = sim("fbox", "tags=5000", "still=on")
    terminal = console("-c", box.url)
    terminal.command(f"get {box.device} gate")
    terminal.see("gate")
    terminal.send("6")
    terminal.see("5000 tags")
    return box, terminal


def test_one_of_five_thousand_tags_is_found_and_edited_in_place(tags):
    box, terminal = tags
    terminal.send(RIGHT + "/tag4321" + ENTER)
    terminal.see("tag4321 +[0-9]")
    terminal.send("e" + CLEAR + "17" + ENTER)
    terminal.see("then 17")
    terminal.send("y")
    terminal.see("confirmed", "tag4321 +17")


def test_marked_tags_get_their_own_cycle_and_a_pause_is_shown(tags):
    box, terminal = tags
    terminal.send(RIGHT + "  c5" + ENTER)
    terminal.see("cycle 5 ", r"\[y/N\]")
    terminal.send("y")
    box.wait_line("event", text="cycle 5 for 2 tags")
    box.tell("fault paused")
    terminal.command("get box.paused")
    terminal.see("The box is paused", "stale")


def test_pulse_that_loses_its_board_is_an_alarm_until_the_output_is_off(relays, board):
    relays.command("do panel pulse 9 3600")
    relays.see("pulse 9 3600")
    relays.send("y")
    relays.see("9 ●")
    board.hook = lambda request: "drop"
    board.server.drop()
    relays.send("9")
    relays.see("output-left-on +out.9")
    board.hook = lambda request: None
    relays.gone("active.*output-left-on")
    assert not board.outputs & 0x100
    assert board.writes.count("25 08 00") == 1


def test_hang_up_of_the_console_ends_a_pulse(relays, board):
    relays.command("do panel pulse 9 3600")
    relays.see("pulse 9 3600")
    relays.send("y")
    relays.see("9 ●")
    relays.hang_up()
    relays.wait()
    assert board.writes == ["25 08 00", "26 08 00"]


def test_a_board_over_http_is_on_the_relays_tile(sim, console):
    board = sim("relay-http")
    board.tell("output 2 on")
    console("-c", f"panel={board.url}", size=(120, 24)).see("Relays 1 ", "panel .*out [●○]●")
