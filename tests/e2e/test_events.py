"""The timeline: `events`, `note`, the Events pane, and other clients' writes."""
import csv

import pytest

from captures import Capture, report, stamp
from harness import wait_for

SET_TOPIC = "/sys/P/1/config/set"
SET_CYCLE = '{"id":"7","deviceId":"1","data":{"CycleSet":5}}'


def night():
    """A high level, a write and a stop on one pump; chatter on another; then an outage."""
    capture = Capture().rule(above=8.5)
    capture.publish(0, *report(PumpStatus=2, CurrentLiquidLevel=80))
    capture.publish(1, *report("2", PumpStatus=2))
    capture.publish(10, *report(PumpStatus=2, CurrentLiquidLevel=90))
    capture.publish(12, "/sys/P/1/telemetry/get", SET_CYCLE).publish(14, SET_TOPIC, SET_CYCLE)
    capture.publish(15, SET_TOPIC + "_reply", SET_CYCLE.replace('"data"', '"code":200,"data"'))
    capture.publish(20, *report(PumpStatus=1, CurrentLiquidLevel=91))
    for step in range(13):
        capture.publish(100 + 10 * step, *report("2", PumpStatus=1 + step % 2))
    return capture.state(300, "down", reason="gone").state(540, "up").until(600)


@pytest.fixture
def replayed(fieldcon):
    return "--replay", night().save(fieldcon)


def test_events_tell_what_led_to_a_stop(fieldcon, replayed):
    rows = fieldcon.json(*replayed, "events", "pump:P/1").of("row")
    assert [(row["time"], row["kind"]) for row in rows] == [
        (stamp(0), "link"), (stamp(10), "alarm"), (stamp(14), "foreign"), (stamp(20), "change"),
        (stamp(300), "link"), (stamp(540), "link")]
    assert "CycleSet" in rows[2]["text"] and rows[4]["until"] == stamp(540)
    assert {key: rows[3][key] for key in ("device", "point", "before", "value", "cause")} == {
        "device": "pump:P/1", "point": "PumpStatus", "before": "running", "value": "stopped",
        "cause": "foreign"}


def test_people_get_chatter_folded_and_scripts_get_each_change(fieldcon, replayed):
    period = "events", "pump:P/2", "--since", stamp(100), "--until", stamp(220)
    assert "(13 times in 2 min; last: stopped)" in fieldcon.run(*replayed, *period).out
    assert fieldcon.run(*replayed, *period, "--csv", "events.csv").status == 0
    rows = csv.DictReader((fieldcon.home / "events.csv").read_text("utf-8-sig").splitlines())
    assert [row["value"] for row in rows] == ["stopped", "running"] * 6 + ["stopped"]
    assert "运行 → 停" in fieldcon.run("--lang", "zh", *replayed, *period).out


@pytest.mark.parametrize("words, cause", [
    (["events", "lift-9"], "lift-9"), (["events", "--since", "1h", "--until", "2h"], "later than"),
    (["note", " "], "empty")])
def test_a_wrong_word_is_named(fieldcon, replayed, words, cause):
    result = fieldcon.run(*replayed, *words)
    assert result.status == 2 and cause in result.err, result


def test_pane_folds_narrows_and_says_that_it_has_only_this_run(console, replayed):
    screen = console(*replayed)
    screen.see("REPLAY")
    screen.command("replay seek end")
    screen.see("ended")
    screen.send("E")
    screen.see("07:30:14 +→ +pump:P/1 +another client", "13 times", "link down for 4 min: gone",
               "only what this run has seen", "07:30:00 .*▁.* 07:40:00")
    screen.send("kkd")
    screen.see("Events · pump:P/2")
    screen.gone("another client")
    screen.send("f")
    screen.see("07:33:30 .* stopped → running")
    screen.send("aseen on site\r")
    screen.send("G")
    screen.see("note by .*: seen")
    screen.command("replay seek start")
    screen.gone("link down")


def test_only_another_clients_write_is_foreign_and_log_keeps_its_meaning(fieldcon, sim):
    pump = sim("pump")
    topic = f"/sys/{pump.device.removeprefix('pump:')}/config/set"
    watch = fieldcon.spawn("--json", "-c", pump.url, "watch")
    watch.wait_line("link", state="up")
    assert fieldcon.run("-y", "--journal", "ours.db", "-c", pump.url, "set", pump.device,
                        "config.CycleSet=60").status == 0
    theirs = wait_for(lambda: fieldcon.json("log", "--kind", "foreign").of("row"), "the entry")
    assert [(row["topic"], row["user"]) for row in theirs] == [(topic, "")]
    assert not [row for row in fieldcon.json("log").of("row") if row["kind"] != "alarm"]
    ours = "--journal", "ours.db", "log", "--kind"
    assert len(fieldcon.json(*ours, "commands").of("row")) == 1
    assert not fieldcon.json(*ours, "foreign").of("row")
