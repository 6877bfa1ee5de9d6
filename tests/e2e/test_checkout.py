"""`checkout` in a terminal, and the list of what a console leaves changed."""
import signal

import pytest

from harness import wait_for
from harness.terminal import ENTER

HEADER = "device,point,expect,description,action\n"


@pytest.fixture
def board(fieldcon, sim):
    board = sim("relay")
    fieldcon.write("site.ini", f"[site]\nname = East\n[device panel]\nurl = {board.url}\n")
    return board


@pytest.fixture
def checkout(fieldcon, console):
    def start(rows, *flags):
        fieldcon.write("list.csv", HEADER + rows)
        return console("-s", "site.ini", "checkout", "list.csv", *flags)
    return start


def kept(fieldcon, count):
    """The journal's results, once it has that many."""
    def read():
        rows = fieldcon.json("log", "--kind", "checks").of("row")
        return len(rows) >= count and rows
    return wait_for(read, f"{count} results in the journal")


def value(fieldcon, device, point):
    return fieldcon.json("-s", "site.ini", "get", device, point).values[point]


def confirm(terminal, command):
    terminal.see(command + r"\s+\(now")
    terminal.send("y")


def test_a_crossed_wire_is_named_and_passes_once_mended(fieldcon, board, checkout):
    board.tell("fault crossed")
    terminal = checkout("panel,in.3,on,Smoke\npanel,in.4,on,Flood\n")
    terminal.see("Row 2 · Smoke", "Trip the sensor")
    board.tell("input 3 on")
    terminal.see("Likely crossed wire: panel in.4 changed instead")
    assert "in.4" in kept(fieldcon, 1)[0]["detail"]
    board.tell("input 3 off")
    board.tell("fault crossed off")
    terminal.send("r")
    terminal.gone("Likely crossed wire")
    board.tell("input 3 on")
    terminal.see("Row 3 · Flood")
    assert [row["result"] for row in kept(fieldcon, 3)] == ["fail", "untested", "pass"]


def test_a_killed_checkout_resumes_with_its_results_and_notes(fieldcon, board, checkout):
    rows = "panel,in.1,on,One\npanel,in.2,change,Two\npanel,in.3,on,Three\n"
    terminal = checkout(rows)
    terminal.see("Row 2 · One", "Trip the sensor")
    board.tell("input 1 on")
    terminal.see("Row 3 · Two")
    terminal.send("n")
    terminal.see("Note")
    terminal.send("未安装" + ENTER)
    kept(fieldcon, 2)
    terminal.send("s")
    kept(fieldcon, 3)
    terminal.signal(signal.SIGKILL)
    terminal.wait()
    terminal = checkout(rows)
    terminal.see("Row 4 · Three", "1 passed, 0 failed, 1 skipped, 1 untested")
    fieldcon.run("-s", "site.ini", "report", "report.html")
    page = (fieldcon.home / "report.html").read_text()
    assert "Skipped. 未安装" in page and "Not tested." in page
    terminal.stop()
    checkout(rows, "--again").see("Row 2 · One", "3 untested")


def test_it_waits_out_a_dropped_link_and_passes_nothing_meanwhile(board, checkout):
    terminal = checkout("panel,in.1,on,One\n")
    terminal.see("Trip the sensor")
    board.tell("fault offline")
    terminal.see("Waiting for the link")
    terminal.send("p")
    terminal.see("cannot pass")
    board.tell("fault offline off")
    terminal.see("Trip the sensor")
    board.tell("input 1 on")
    terminal.see("1 passed", "Every row has a result")


def test_an_output_is_moved_through_the_guard_and_put_back(fieldcon, board, checkout):
    terminal = checkout("panel,out.5,on,Lamp,on\n")
    terminal.see("to run")
    terminal.send(ENTER)
    terminal.see(r"set out.5=on\s+\(now")
    terminal.send(ENTER)
    terminal.see("action was not run", "to run")
    assert not value(fieldcon, "panel", "out.5")
    terminal.send(ENTER)
    confirm(terminal, "set out.5=on")
    terminal.see("Did the right thing move")
    assert value(fieldcon, "panel", "out.5")
    terminal.send("p")
    confirm(terminal, "set out.5=off")
    terminal.see("Every row has a result")
    assert not value(fieldcon, "panel", "out.5")
    [row] = kept(fieldcon, 1)
    assert (row["result"], row["value"]) == ("pass", True)
    assert b"left these changed" not in terminal.stop().raw


def test_every_output_that_an_action_moved_is_put_back_and_no_other(fieldcon, board, checkout):
    board.tell("output 2 on")
    terminal = checkout("panel,out.5,on,Lamp,only 5\n", "--yes")
    terminal.see("to run")
    terminal.send(ENTER)
    terminal.see("Did the right thing move")
    board.tell("output 7 on")
    terminal.send("f")
    terminal.see("Every row has a result", "1 failed")
    assert [value(fieldcon, "panel", f"out.{n}") for n in (2, 5, 7)] == [True, False, True]


def test_a_pumps_override_is_put_back_even_after_a_kill(fieldcon, sim, checkout):
    pump = sim("pump")
    fieldcon.write("site.ini", f"[broker b]\nurl = {pump.url}\n[device lift]\nid = {pump.device}\n")
    rows = "lift,PumpStatus,running,Pump,start\n"
    terminal = checkout(rows, "--yes")
    terminal.see("to run")
    terminal.send(ENTER)
    terminal.see("Did the right thing move")
    terminal.signal(signal.SIGKILL)
    terminal.wait()
    assert value(fieldcon, "lift", "config.AutoControlSet") == "start"
    fieldcon.run("-s", "site.ini", "report", "report.html")
    page = (fieldcon.home / "report.html").read_text()
    assert "not seen to put back config.AutoControlSet=none" in page and "an override" in page
    terminal = checkout(rows)
    confirm(terminal, "AutoControlSet=none")
    terminal.gone("put back:")
    wait_for(lambda: value(fieldcon, "lift", "config.AutoControlSet") == "none")


def simulate(fieldcon, sim, device):
    """Starts a simulator, and writes a site in which `device` is its only name."""
    kind, identity = {"ups": ("wlink", None), "box": ("fbox", "fbox:300216080083"),
                      "door": ("gateway", "door:GW001/5"),
                      "robot": ("gateway", "robot:GW001/1")}[device]
    unit = sim(kind, "still=on", *["unit_time=600"] * (device == "robot"))
    fieldcon.write("site.ini", f"[broker b]\nurl = {unit.url}\n[device {device}]\nid = {identity}\n"
                   if identity else f"[device ups]\nurl = {unit.url}\n")
    return unit


@pytest.mark.parametrize("device, point, moved, action, found", [
    ("ups", "ups.beeper.status", "muted", "beeper off", "enabled"),
    ("ups", "ups.mode", "test", "test-start", "line"),
    ("ups", "ups.mode", "standby", "off", "line"),
    ("ups", "ups.mode", "line", "on", "standby"),
    ("box", "box.paused", True, "pause", False),
    ("robot", "status", "inspecting", "start 268", "idle"),
    ("door", "state", "open", "open", "closed")])
def test_what_an_action_moves_is_put_back(fieldcon, sim, checkout, device, point, moved, action,
                                          found):
    simulate(fieldcon, sim, device)
    if found == "standby":
        assert fieldcon.run("-s", "site.ini", "-y", "do", "ups", "off").status == 0
    terminal = checkout(f"{device},{point},{moved},,{action}\n", "--yes")
    terminal.see("to run", r"at present \w")
    terminal.send(ENTER)
    terminal.see("Did the right thing move", f"put back: {device} {point}=")
    assert value(fieldcon, device, point) == moved
    terminal.send("p")
    terminal.see("Every row has a result")
    assert value(fieldcon, device, point) == found
    assert "Not put back" not in terminal.text


def test_an_action_that_cannot_be_put_back_says_so_throughout(fieldcon, sim, checkout):
    simulate(fieldcon, sim, "robot")
    terminal = checkout("robot,status,idle,Patrol,auto off\n", "--yes")
    terminal.see("Not all that it does can be put back", "at present idle")
    terminal.send(ENTER)
    terminal.see("undo the rest by hand", "already as")
    terminal.send("p")
    [row] = kept(fieldcon, 1)
    assert "Not all that its action did was put back" in row["detail"]
    assert "no change was seen" in row["detail"]
    assert b'robot was told "auto off"' in terminal.stop().raw


def test_a_refused_action_is_on_the_record_of_a_row_that_is_passed(fieldcon, board, checkout):
    board.tell("output 5 on")
    terminal = checkout("panel,out.5,on,Lamp,out.6=on\n", "--yes")
    terminal.see("at present on")
    board.tell("fault refusing")
    terminal.send(ENTER)
    terminal.see("Did the right thing move")
    terminal.send("p")
    assert "outcome was: refused" in kept(fieldcon, 1)[0]["detail"]


def test_what_a_timer_moves_during_a_pulse_is_not_put_back(fieldcon, board, checkout):
    terminal = checkout("panel,out.1,on,Horn,pulse 1 600\n", "--yes")
    terminal.see("to run")
    terminal.send(ENTER)
    board.wait_line("event", text="output 1 on")
    board.tell("output 8 on")
    terminal.send("\x03")
    terminal.see("Did the right thing move")
    terminal.send("p")
    terminal.see("Every row has a result")
    assert [value(fieldcon, "panel", f"out.{n}") for n in (1, 8)] == [False, True]


def test_the_row_just_judged_stays_in_view(board, checkout):
    terminal = checkout("".join(f"panel,in.{n % 8 + 1},on,Sensor\n" for n in range(30)))
    terminal.see("Trip the sensor")
    board.tell("input 1 on")
    terminal.see("Row 3 · Sensor", r"2  . pass +panel")


def test_an_output_left_moved_is_open_until_it_is_put_back_by_hand(fieldcon, board, checkout):
    def page():
        fieldcon.run("-s", "site.ini", "report", "report.html")
        return (fieldcon.home / "report.html").read_text()
    terminal = checkout("panel,out.5,on,Lamp,on\n", "--yes")
    terminal.see("to run")
    terminal.send(ENTER)
    terminal.see("Did the right thing move")
    assert b"panel out.5 is on (found off)" in terminal.stop().raw
    assert "not seen to put back out.5=off" in page()
    fieldcon.run("-s", "site.ini", "-y", "set", "panel", "out.5=off")
    assert "not seen to put back" not in page()


def test_a_pulse_is_recorded_with_the_value_that_it_reached(fieldcon, board, checkout):
    terminal = checkout("panel,out.1,on,Horn,pulse 1 0.2\n", "--yes")
    terminal.see("to run")
    terminal.send(ENTER)
    terminal.see("Did the right thing move")
    terminal.send("p")
    [row] = kept(fieldcon, 1)
    assert row["value"] is True and "detail" not in row


def test_a_wrong_action_is_refused_before_the_console_opens(board, checkout):
    terminal = checkout("panel,in.1,on\npanel,out.1,on,Lamp,pulze 1 2\n").wait()
    assert terminal.status == 2
    assert b"row 3" in terminal.raw and b"pulse" in terminal.raw


def test_quitting_lists_an_override_and_a_shelved_alarm(fieldcon, sim, console):
    pump = sim("pump")
    fieldcon.write("site.ini", f"[broker b]\nurl = {pump.url}\n[device lift]\nid = {pump.device}\n")
    terminal = console("-s", "site.ini", "--yes")
    terminal.see("links 1/1")
    terminal.command("do lift start")
    terminal.see("start.*confirmed")
    pump.tell("alarm 6")
    pump.tell("report")
    terminal.see("1 alarm")
    terminal.command("shelve 1h lift")
    terminal.gone("1 alarm")
    farewell = terminal.stop().raw.decode().split("This console left these changed:")[1]
    assert "lift config.AutoControlSet is start (found none)" in farewell
    assert "lift: the alarm pump-fault is shelved" in farewell


def test_quitting_lists_only_what_is_left_changed(fieldcon, board, console):
    terminal = console("-s", "site.ini", "--yes")
    terminal.see("panel")
    for word, event in [("out.1=on", "output 1 on"), ("out.2=on", "output 2 on"),
                        ("out.2=off", "output 2 off")]:
        terminal.command("set panel " + word)
        board.wait_line("event", text=event)
        terminal.see(word + ".*confirmed")
    board.tell("output 7 on")
    farewell = terminal.stop().raw.decode().split("This console left these changed:")[1]
    assert farewell.split() == "panel out.1 is on (found off)".split()
