"""Through a real sshd, with the connection killed and with it frozen."""
import contextlib
import os

import pytest

from harness import session, wait_for
from harness.sshd import Sshd
from harness.terminal import Terminal
from jog_ways import Cable, Jog, motions, wait_until


class Line(Terminal):
    """An ssh on a cable of its own. A frozen one carries nothing, and tells neither end."""

    def __init__(self, sshd, fieldcon, args):
        self.cable = Cable(f":{sshd.port}")
        port = self.cable.listener.getsockname()[1]
        super().__init__(sshd.arguments(port, args, fieldcon.env, fieldcon.home),
                         {"PATH": os.environ["PATH"], "TERM": "xterm-256color"}, fieldcon.home,
                         program="ssh")

    def break_off(self, how):
        self.cable.is_cut = how == "frozen"
        if how == "killed":
            self.cable.close()

    def close(self):
        self.cable.close()
        self.stop()


@pytest.fixture
def over_ssh(fieldcon):
    """over_ssh(config) gives a function like `console`."""
    with contextlib.ExitStack() as stack:
        def serve(config=""):
            sshd = stack.enter_context(contextlib.closing(Sshd(fieldcon.home, config)))
            return lambda *args: stack.enter_context(contextlib.closing(Line(sshd, fieldcon, args)))
        yield serve


def attached(fieldcon):
    return [each["attached"] for each in session.greetings(fieldcon.home)]


def come_back(ssh, how, *args):
    """A frozen connection still holds the console, and had a key a moment ago."""
    terminal = ssh(*args)
    if how == "frozen":
        terminal.see("Take over, view, or cancel")
        terminal.send("t\r")
    return terminal


@pytest.mark.parametrize("how", ["killed", "frozen"])
def test_a_jog_ends_with_the_line_and_the_console_comes_back(closing, fieldcon, sim, over_ssh, how):
    station, ssh = sim("gateway", "changes=0"), over_ssh()
    jog = Jog(station, ssh, closing)
    with jog.holding():
        jog.terminal.break_off(how)
        wait_until(station, "stopped")
    wait_for(lambda: attached(fieldcon) == [how == "frozen"])
    moved = len(motions(station))
    terminal = come_back(ssh, how, "-c", jog.cable.url)
    terminal.see(r"\[\d Robots\]", "While you were away")
    terminal.gone("JOG")
    assert len(motions(station)) == moved


@pytest.mark.parametrize("how", ["killed", "frozen"])
def test_a_checkout_goes_on_at_its_row(fieldcon, sim, over_ssh, how):
    board, ssh = sim("relay", "still=on"), over_ssh()
    fieldcon.write("site.ini", f"[device panel]\nurl = {board.url}\n")
    fieldcon.write("list.csv", "device,point,expect,description,action\npanel,in.1,on,One\n"
                   "panel,out.2,on,Fan,set out.2=on\npanel,in.3,on,Three\n")
    args = ("-s", "site.ini", "checkout", "list.csv", "--again")
    terminal = ssh(*args)
    terminal.see("Row 2 · One", "Trip the sensor")
    board.tell("input 1 on")
    terminal.see("Row 3 · Fan")
    terminal.command("checkout-row test")
    terminal.see("Go ahead")
    terminal.break_off(how)
    wait_for(lambda: attached(fieldcon) == [how == "frozen"])
    terminal = come_back(ssh, how, *args)
    terminal.see("Row 3 · Fan", "1 passed", "While you were away")
    assert "Go ahead" not in terminal.text and not board.of("event", text="output 2 on")


def test_client_alive_interval_turns_a_frozen_line_into_a_drop(fieldcon, sim, over_ssh):
    board = sim("relay", "still=on")
    terminal = over_ssh("ClientAliveInterval 1\nClientAliveCountMax 2")("-y", board.url)
    terminal.see("links 1/1")
    terminal.command(f"do {board.url} pulse 1 600")
    board.wait_line("event", text="output 1 on")
    terminal.break_off("frozen")
    board.wait_line("event", text="output 1 off")
    wait_for(lambda: attached(fieldcon) == [False])
