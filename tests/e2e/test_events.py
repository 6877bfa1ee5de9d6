"""The timeline: `events`, `note`, the Events pane, and other clients' writes."""
import csv

import pytest

from captures import Capture, report, stamp
from harness import wait_for
from harness.terminal import ENTER, LEFT, TAB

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


def test_trend_marks_events_and_reads_them_at_the_cursor(console, replayed):
    screen = console(*replayed)
    screen.see("REPLAY")
    screen.command("replay pause")
    screen.command("replay seek 07:30:30")
    screen.see("paused .*07:30:30")
    screen.command("trend pump:P/1 CurrentLiquidLevel")
    screen.see(r"min 8  max 9.1 m  mean 8\.7", "└.*▲.*◆.*◆")
    screen.send(LEFT * 32)  # half a second each
    screen.see("07:30:14  pump:P/1  another client", "▸ 9 ", "go there")


@pytest.fixture
def site(fieldcon, broker):
    return "-s", fieldcon.write("site.ini", f"""[broker main]\nurl = {broker.url}
[device lift-1]\nid = pump:P/1\n""")


def open_console(console, *words):
    screen = console("--no-session", *words)
    screen.see("links 1/1")
    return screen


def test_events_notes_and_trends_outlive_the_console(fieldcon, console, broker, site):
    platform = broker.peer()
    screen = open_console(console, *site)
    screen.send("E")
    platform.publish(*report(PumpStatus=2, CurrentLiquidLevel=87))
    platform.publish(SET_TOPIC, SET_CYCLE)
    screen.see("another client", "The black box reaches back to")
    platform.publish(*report(PumpStatus=1, CurrentLiquidLevel=15))
    screen.see("running → stopped")
    screen.command("note 浮球卡住 password=hunter2")
    screen.see("note by .*浮球卡住")
    screen.stop()
    assert fieldcon.run(*site, "note", "left", "site").status == 0

    rows = fieldcon.json(*site, "events", "lift-1").of("row")
    assert [row["kind"] for row in rows if row["kind"] != "finding"] == [
        "link", "foreign", "change", "note", "gap", "note"]
    assert "hunter2" not in str(rows) and rows[-1]["text"].endswith("left site")
    early = fieldcon.json(*site, "events", "--until", "2001-01-01")
    assert not early.lines and "reaches from" in early.err

    screen = open_console(console, *site)
    screen.send("E")
    screen.see("running → stopped", "░ +nothing was recorded for", "left site")
    assert sum("│" in row and "link up" in row for row in screen.rows) == 2
    screen.command("trend lift-1 CurrentLiquidLevel")
    screen.see("min 1.5  max 8.7 m  mean")


def test_without_a_black_box_only_this_run_is_shown(fieldcon, console, site):
    assert fieldcon.run(*site, "note", "earlier").status == 0
    assert fieldcon.run(*site, "--blackbox", "off", "note", "lost").status == 2
    screen = open_console(console, *site, "--blackbox", "off")
    screen.command("note today")
    screen.see("for this run only")
    screen.command("events lift-1")
    screen.see("note by .*today", "only what this run has seen")
    assert "earlier" not in screen.text


def test_our_command_is_one_row_and_explains_only_its_own_output(fieldcon, console, sim):
    board = sim("relay")
    screen = open_console(console, "-y", "-c", f"panel={board.url}")
    screen.command("get panel out.8")
    screen.see("out.8 +off")
    screen.send("E")
    screen.command("set panel out.3=on")
    screen.see("set out.3=on  confirmed")
    board.tell("output 8 on")
    screen.see("out.8 .*off → on")
    screen.stop()
    rows = fieldcon.json("-c", board.url, "events").of("row")
    assert [(row.get("command") or row["point"], row.get("outcome") or row["cause"])
            for row in rows if row["kind"] in ("command", "change")] == [
        ("set out.3=on", "confirmed"), ("out.3", "command"), ("out.8", "unseen")]


def test_shell_commands_reach_the_timeline_of_a_session(fieldcon, console, site):
    screen = console(*site)
    screen.see("links 1/1")
    screen.send("E")
    assert fieldcon.json(*site, "note", "from the shell").of("row")[0]["kind"] == "note"
    screen.see("note by .*from the shell")
    assert [row["kind"] for row in fieldcon.json(*site, "events").of("row")] == ["link", "note"]


def test_enter_on_an_event_an_alarm_or_the_cursor_goes_to_its_moment(fieldcon, console, broker):
    site = fieldcon.write("site.ini", f"""[broker main]\nurl = {broker.url}
[device lift-1]\nid = pump:P/1\n[alarm high]\npoint = CurrentLiquidLevel\nabove = 8.5\n""")
    platform = broker.peer()
    screen = open_console(console, "-s", site)
    screen.send("E")
    platform.publish(*report(CurrentLiquidLevel=87))
    screen.see("│.*alarm raised")
    platform.publish(*report(CurrentLiquidLevel=15))
    screen.see("│.*alarm cleared")
    screen.command("trend lift-1 CurrentLiquidLevel")
    screen.see("level  1.5 m")
    for keys in ("Ek" + ENTER, "9" + ENTER + "j" + ENTER, "9" + TAB):
        screen.send(keys)
        if TAB in keys:
            screen.see("raised +lift-1")
            screen.send("G" + ENTER)
        screen.see("PAST")
        screen.command("pane trend")
        screen.see("level  8.7 m")
        screen.command("at now")
        screen.see("LIVE", "level  1.5 m")
    screen.send(LEFT + ENTER)
    screen.see("PAST")
