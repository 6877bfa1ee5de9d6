"""The black box of a console, and the ways back into it."""
import datetime
import json
import os
import pathlib
import shutil
import signal
import subprocess
import time

import pytest

from captures import report
from harness import wait_for

FIXTURES = pathlib.Path(__file__).parent.parent / "fixtures"


def now():
    """A millisecond after all that has happened, and before all that will."""
    moment = datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(milliseconds=1)
    wait_for(lambda: time.time() > moment.timestamp() + 0.002, "the next millisecond")
    return moment.isoformat(timespec="milliseconds")


def root(fieldcon):
    return fieldcon.home / "state/fieldcon/blackbox"


def unpacked(fieldcon):
    """By zstd's own program, which gives what there is of a segment that is still open."""
    return "".join(subprocess.run(["zstd", "-dc", path], capture_output=True, text=True).stdout
                   for path in sorted(root(fieldcon).glob("*/*.zst")))


class Station:
    """A console on a broker with one named pump."""

    def __init__(self, fieldcon, broker, console, site=""):
        self.fieldcon, self.peer = fieldcon, broker.peer()
        self.site = fieldcon.write("east.ini", (
            f"[site]\n{site}\n[broker main]\nurl = {broker.url}\npoll = 0\n"
            "[device lift]\nid = pump:P/1\n"
            "[alarm high]\npoint = CurrentLiquidLevel\nabove = 8.5\n"))
        self.open = lambda *args, **options: console("-s", self.site, *args, **options)

    def start(self, *args):
        self.screen = self.open(*args)
        self.screen.see("links 1/1")
        self.screen.send("3")
        return self

    def volts(self, volts, **values):
        """Returns a moment at which the console had that value."""
        self.peer.publish(*report(Ua=round(volts * 10), **values))
        self.screen.see(str(volts))
        return now()

    def quit(self):
        self.screen.send("q")
        self.screen.wait()

    def ask(self, *args):
        return self.fieldcon.json("-s", self.site, *args)

    def history(self, *args):
        return [line["value"] for line in self.ask("history", "lift", "Ua", *args).of("point")]


@pytest.fixture
def station(fieldcon, broker, console):
    return Station(fieldcon, broker, console)


def test_shell_reads_the_past_across_restarts_with_no_link(fieldcon, station):
    first = station.start().volts(220.1, CurrentLiquidLevel=91)
    station.volts(220.2, CurrentLiquidLevel=20)
    station.quit()
    between = now()
    last = station.start().volts(220.3)
    station.quit()
    assert station.ask("--at", first, "get", "lift", "Ua").values == {"Ua": 220.1}
    assert station.ask("--at", last, "get", "lift").values == {"Ua": 220.3}
    assert [row["alarm"] for row in station.ask("--at", first, "alarms").of("row")] == ["high"]
    assert "lift" in station.ask("--at", first, "devices").out
    assert station.ask("--at", first, "--yes", "do", "lift", "stop").status == 5
    assert station.history() == [220.1, 220.2, 220.3]
    assert station.history("--since", between) == [220.3]
    assert station.ask("history", "lift", "Ua", "--until", between, "--csv", "a.csv").status == 0
    assert [line.split(",")[3] for line in (fieldcon.home / "a.csv").read_text().splitlines()] == [
        "value", "220.1", "220.2"]
    for words in (["--at", "2020-01-01", "devices"], ["history", "lift", "Ua", "--until", "9h"]):
        result = station.ask(*words)
        assert result.status == 2 and "which reaches from" in result.err
    assert "no point Uz" in station.ask("history", "lift", "Uz").err


def test_record_is_private_and_has_no_password_and_no_other_topic(fieldcon, station):
    station.start().screen.command("subscribe office/#")
    station.screen.send("0")
    wait_for(lambda: station.peer.publish("office/door", "ajar") or "ajar" in station.screen.text,
             "the other topic")
    station.screen.send("3")
    station.volts(220.1, password="hunter2")
    station.quit()
    text = unpacked(fieldcon)
    assert "2201" in text and "hunter2" not in text and "ajar" not in text
    assert not any(path.stat().st_mode & 0o77 for path in root(fieldcon).rglob("*"))
    segment, = root(fieldcon).glob("*/*.jsonl.zst")
    fieldcon.write("part.jsonl", subprocess.check_output(["zstd", "-dc", segment], text=True))
    assert fieldcon.json("--replay", "part.jsonl", "get", "lift", "Ua").values == {"Ua": 220.1}


def test_second_process_stands_by_and_takes_over_after_a_kill(fieldcon, station):
    first = station.start("--no-session").screen
    station.volts(220.1)
    wait_for(lambda: station.history() == [220.1], "the first console's record")
    station.start("--no-session").volts(220.2)
    wait_for(lambda: station.history() == [220.1, 220.2], "the value, once")
    first.signal(signal.SIGKILL)
    wait_for(lambda: list(root(fieldcon).glob("*/0000000002-*")), "the second console's segment")
    station.volts(220.3)
    station.quit()
    assert station.history() == [220.1, 220.2, 220.3]


def test_what_records_nothing_and_what_records_apart(fieldcon, broker, console):
    station = Station(fieldcon, broker, console, "blackbox = off")
    station.start().quit()
    station = Station(fieldcon, broker, console)
    station.start("--blackbox", "off").quit()
    assert station.ask("--timeout", "0.2", "devices").status == 0 and not root(fieldcon).exists()
    assert "64KiB" in station.ask("--blackbox", "12", "devices").err
    station = Station(fieldcon, broker, console, "simulated = on").start()
    station.volts(220.1)
    station.quit()
    assert station.history() == [220.1]
    assert "holds nothing" in Station(fieldcon, broker, console).ask("history", "lift", "Ua").err


def test_hung_disk_raises_an_alarm_and_stops_nothing_else(fieldcon, station):
    station.start().quit()
    folder, = root(fieldcon).iterdir()
    os.mkfifo(folder / "0000000002.index.zst")
    station.start().volts(220.1)
    station.screen.see("The black box is not recording. The disk hangs")
    station.volts(220.2)
    station.quit()


def test_console_goes_to_a_moment_and_back(station):
    screen = station.start().screen
    first = station.volts(220.1, PumpStatus=1)
    station.volts(220.2, PumpStatus=2)
    station.volts(220.3, PumpStatus=2)
    screen.command("pin lift Ua")
    screen.command(f"at {first}")
    screen.see("PAST", "220.1", "back to now")
    assert "LIVE" not in screen.text
    station.peer.publish(*report(Ua=2204, CurrentLiquidLevel=91))
    screen.see("now:.*1 alarm", "220.1")
    screen.command("do lift stop")
    screen.see("This is the past")
    screen.send("w")
    screen.see("Watch list", "220.1")
    screen.send(".")
    screen.see("PumpStatus", "220.2")
    screen.send("P")
    screen.see("playing", "220.4")
    screen.send("\x1b")
    screen.see("LIVE", "220.4")
    screen.command("at 2020-01-01 02:13")
    screen.see("outside the black box", "LIVE")


def test_console_opened_at_a_moment_connects_only_on_its_return(fieldcon, server, console):
    board = server()
    url = f"relay://127.0.0.1:{board.port}"
    screen = console(url)
    screen.see("fieldcon")
    wait_for(lambda: board.connections, "the link")
    moment = now()
    screen.send("q")
    screen.wait()
    before = len(board.connections)
    screen = console(url, "--at", moment)
    screen.see("PAST", "links 0/1")
    screen.send("9")
    screen.see("Present")
    assert len(board.connections) == before
    screen.send("\x1b")
    wait_for(lambda: len(board.connections) > before, "the link")


def test_black_box_of_version_1_opens(fieldcon):
    shutil.copytree(FIXTURES / "blackbox-v1", root(fieldcon))
    site = ("-c", "mqtt://192.0.2.20")
    result = fieldcon.json(*site, "--at", "2026-12-24T19:55:24Z", "get", "ups", "battery.charge")
    assert (result.values, result.err) == ({"battery.charge": 100}, "")
    result = fieldcon.json(*site, "history", "panel", "out.2")
    assert [line["value"] for line in result.of("point")][-1] is True and not result.err
    rows = fieldcon.json(*site, "events").of("row", point="out.8")
    assert [(row["before"], row["value"]) for row in rows][-2:] == [(False, True), (True, False)]


def test_capture_of_version_2_opens_with_its_state(fieldcon):
    path = FIXTURES / "capture-v2.jsonl"
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    assert {"waited", "unit", "deadband_unit"} <= {key for line in lines for key in line}
    state = fieldcon.write("state.jsonl", path.read_text().split('{"type":"frame"')[0])
    for capture in (path, state):
        result = fieldcon.json("--replay", capture, "get", "ups", "battery.charge")
        assert (result.values, result.err) == ({"battery.charge": 100}, "")
        assert fieldcon.json("--replay", capture, "get", "switch-room", "state").values["state"]
        assert fieldcon.json("--replay", capture, "alarms").of("row", alarm="mains-present")
