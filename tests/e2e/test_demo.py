"""The demo site, its troubles, and what it leaves behind."""
import os
import signal
import socket
from pathlib import Path

import pytest

from harness import wait_for
from harness.program import Simulator
from harness.terminal import TAB

DEVICES = ["panel", "lift-1", "lift-2", "outfall", "rtu", "boiler", "chiller", "substation", "ups",
           "switch-room", "cable-room", "robot-1", "robot-2"]


def process_state(pid):
    """Its state letter and its parent, or Z for one that is gone."""
    try:
        state, parent = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
        return state, int(parent)
    except OSError:
        return "Z", 0


def descendants(root):
    parents = {int(pid): process_state(pid)[1] for pid in os.listdir("/proc") if pid.isdigit()}
    found = [root]
    for pid in found:
        found += [child for child, parent in parents.items() if parent == pid]
    return found[1:]


@pytest.fixture
def scratch(fieldcon):
    """Too long a path for a socket's address."""
    folder = fieldcon.home / ("temporary-" * 12)
    folder.mkdir()
    fieldcon.env["TMPDIR"] = str(folder)
    return folder


def assert_nothing_is_left(started, scratch):
    assert len(started) >= 2
    wait_for(lambda: all(process_state(pid)[0] == "Z" for pid in started), "the processes' end")
    assert not list(scratch.iterdir())


def watch(fieldcon, demo_site):
    watcher = fieldcon.spawn("--json", "-s", demo_site.site, "watch")
    wait_for(lambda: set(DEVICES) <= {line["device"] for line in watcher.of("point")},
             lambda: repr(watcher))
    return watcher


def test_the_console_opens_on_a_live_site_and_takes_troubles(console):
    screen = console("demo", size=(160, 50))
    screen.see("East station", "lift-1", "panel", "robot-1", "switch-room", "boiler")
    screen.send(":fault pump-f" + TAB)
    screen.see("fault pump-fault")
    screen.send("\r")
    screen.see("pump-fault is on", r"\d alarm")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_nothing_outlives_the_console(console, scratch, number):
    screen = console("demo")
    screen.see("lift-1")
    started = descendants(screen.pid)
    os.killpg(screen.pid, number)
    screen.wait()
    assert_nothing_is_left(started, scratch)


def test_nothing_outlives_a_served_site_that_is_killed(fieldcon, scratch):
    site = fieldcon.spawn("--json", "demo", "--serve", kind=Simulator).ready()
    site.tell("fault broker-down")
    site.tell("fault broker-down off")
    started = descendants(site.pid)
    os.killpg(site.pid, signal.SIGKILL)
    assert_nothing_is_left(started, scratch)


def test_the_private_broker_listens_on_loopback_only(demo_site):
    port = int(demo_site.url.rpartition(":")[2])
    with socket.socket() as probe:
        assert probe.connect_ex(("127.0.0.2", port)) != 0


def test_a_command_runs_against_the_demo_and_leaves_no_journal(fieldcon, scratch):
    result = fieldcon.json("demo", "set", "panel", "out.3=on", "--yes")
    assert (result.status, result.outcomes) == (0, ["confirmed"])
    assert not list(scratch.iterdir())
    assert not fieldcon.json("log").of("row")


def test_a_journal_that_is_asked_for_is_kept(fieldcon):
    assert fieldcon.run("--journal", "j.db", "-y", "demo", "set", "panel", "out.3=on").status == 0
    assert "out.3" in fieldcon.run("--journal", "j.db", "log").out


def test_the_demo_never_mixes_with_other_links(fieldcon):
    result = fieldcon.run("-c", "relay://127.0.0.1:1", "demo", "devices")
    assert result.status == 2 and "its own site" in result.err


def test_fault_needs_the_demo(fieldcon):
    result = fieldcon.run("fault", "link-loss")
    assert result.status == 2 and "fieldcon demo" in result.err


def test_fault_lists_switches_and_clears(fieldcon, scratch, demo_site):
    def fault(*words):
        return fieldcon.json("-s", demo_site.site, "fault", *words)

    def on():
        return [row["trouble"] for row in fault().of("row", state="on")]

    manual = (Path(__file__).parents[2] / "docs/demo.md").read_text()
    troubles = [row["trouble"] for row in fault().of("row", state="off")]
    for trouble in troubles:
        assert f"`{trouble}`" in manual
        demo_site.tell(f"fault {trouble}")
    assert troubles and on() == troubles
    assert fault("link-loss", "off").status == 0 and "link-loss" not in on()
    assert fault("clear").status == 0 and on() == []
    typo = fault("link-los")
    assert typo.status == 2 and '"link-loss"' in typo.err


def test_a_healthy_site_raises_no_findings(fieldcon, demo_site):
    watcher = watch(fieldcon, demo_site)
    # Long enough for a request to count as unanswered, and for a report to be repeated.
    wait_for(lambda: len(demo_site.of("event", device="lift-2", what="acknowledged")) >= 8)
    assert not watcher.of("finding")
    assert not [line for line in watcher.of("alarm") if line["device"] != "ups"]


def test_a_board_that_says_ok_and_does_nothing_is_a_mismatch(fieldcon, demo_site):
    demo_site.tell("fault says-ok")
    result = fieldcon.json("-s", demo_site.site, "-y", "--timeout", "3", "set", "panel", "out.3=on")
    assert result.outcomes == ["mismatch"]


def test_a_crossed_wire_trips_the_other_input(fieldcon, demo_site):
    demo_site.tell("fault crossed-wire")
    demo_site.tell("input 3 on")
    values = fieldcon.json("-s", demo_site.site, "get", "panel", "in.3", "in.4").values
    assert values == {"in.3": False, "in.4": True}


# Each group is switched on together, since none of its troubles hides another.
SIGNS = [
    {"bad-checksum": "panel bad-checksum", "bad-length": "panel bad-length",
     "clock-drift": "panel clock-drift", "wrong-type": "lift-2 wrong-type",
     "out-of-range": "lift-2 out-of-range", "wrong-identity": "outfall identity",
     "pump-fault": "lift-1 pump-fault", "high-level": "lift-1 wet-well-high",
     "doubled-tag": "chiller doubled-tag", "paused-box": "chiller paused",
     "box-alarm": "boiler alarm-event", "mains-failure": "ups on-battery",
     "battery-low": "ups battery-low", "robot-fault": "robot-1 robot-fault",
     "sensor-fault": "robot-1 sensor-fault", "door-left-open": "switch-room door-left-open",
     "broken-point": "substation broken-point", "unplugged": "rtu link-lost"},
    {"reconnect-loop": "panel reconnect-loop", "no-answer": "ups no-answer",
     "stops-reporting": "outfall stopped-reporting", "no-ack": "lift-2 unacknowledged",
     "garbage": "chiller malformed"},
    {"link-loss": "panel link-lost", "broker-down": "main link-lost", "ups-lost": "ups ups-lost"},
]


@pytest.mark.parametrize("signs", SIGNS, ids=["values", "silences", "links"])
def test_each_trouble_raises_its_alarm_or_finding(fieldcon, demo_site, signs):
    def missing():
        seen = [f"{line['device']} {line[line['type']]}" for line in watcher.lines
                if line["type"] in ("alarm", "finding")]
        return [sign for sign in signs.values() if not any(s.startswith(sign) for s in seen)]

    def reports():
        return len(demo_site.of("event", device="outfall", what="acknowledged"))

    watcher = watch(fieldcon, demo_site)
    # A pump can stop reporting only once it has been heard to report.
    before = reports()
    wait_for(lambda: reports() >= before + 2)
    for trouble in signs:
        demo_site.tell(f"fault {trouble}")
    wait_for(lambda: not missing(), missing, timeout=90)


def test_a_retained_command_shows_in_the_running_console(console):
    screen = console("demo", size=(160, 50))
    screen.see("温度")
    screen.command("fault retained-command")
    screen.see("retained-command is on")
    screen.send("9")
    screen.see("system/Pause")


@pytest.mark.parametrize("count, last", [(1, "lift-1"), (70, "station-70")])
def test_it_starts_with_any_number_of_stations(fieldcon, count, last):
    result = fieldcon.json("demo", "--stations", str(count), "get", "pump:*", "Ua")
    answered = [line["device"] for line in result.of("point", quality="good")]
    assert (result.status, len(set(answered)), answered[-1]) == (0, count, last), result


def test_a_trouble_of_a_station_that_is_left_out_says_so(fieldcon):
    result = fieldcon.run("demo", "--stations=1", "fault", "no-ack")
    assert result.status == 2 and "needs lift-2" in result.err, result
