"""An ending that is owed, from one run to the next; and a pulse that something else ends."""
import signal

import pytest

from harness import wait_for
from jog_ways import ROBOT, Cable, wait_until
from test_jog import orders


def test_the_next_start_raises_the_alarm_and_sends_the_stop_only_when_asked(fieldcon, sim, console):
    station = sim("gateway", "trace=on", "changes=0")
    station.tell("fault runaway")
    jog = fieldcon.json("-c", station.url, "-y", "do", ROBOT, "jog", "left", "0.1", "--timeout", 3)
    assert jog.outcomes == ["mismatch"]
    sent = len(orders(station))
    assert f"fieldcon -c {station.url} do {ROBOT} stop" in fieldcon.run("log").err
    terminal = console("-c", station.url, size=(120, 30))
    terminal.see("links 1/1", "1 alarm")
    terminal.send("9")
    terminal.see("robot-not-stopped")
    terminal.send("\r")
    terminal.see(f"End it now: do {ROBOT} stop")
    assert len(orders(station)) == sent
    station.tell("fault runaway off")
    terminal.send("\r")
    wait_until(station, "stopped")
    terminal.gone("active.*robot-not-stopped")
    terminal.stop()
    assert fieldcon.run("log").err == ""


def test_any_console_can_acknowledge_what_a_kill_left_owed(fieldcon, sim, console, closing):
    station = sim("gateway", "changes=0")
    cable = closing(Cable(station.url))
    jog = fieldcon.spawn("-c", cable.url, "-y", "do", ROBOT, "jog", "left", "120")
    wait_until(station, "moving")
    cable.close()
    wait_for(lambda: "nothing is sent unasked" in fieldcon.run("log").err)
    jog.signal(signal.SIGKILL)
    jog.wait()
    terminal = console(size=(120, 30))
    terminal.send("9")
    terminal.see("active.*robot-not-stopped")
    terminal.command("acknowledge --all")
    terminal.see("acknowledged")
    terminal.stop()
    assert fieldcon.run("log").err == ""


@pytest.mark.parametrize("kind", ["relay", "relay-http"])
def test_a_pulse_that_another_client_ends_is_not_confirmed(fieldcon, sim, kind):
    board = sim(kind)
    pulse = fieldcon.spawn("--json", "-y", "do", board.url, "pulse", 2, 15)
    board.wait_line("event", text="output 2 on")
    fieldcon.run("-y", "set", board.url, "out.2=off")
    assert pulse.wait().outcomes == ["mismatch"] and "was on for" not in pulse.out, pulse
