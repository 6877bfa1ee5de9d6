"""Alarm rules, and the alarms and findings of the core, each raised and not raised."""
import pytest

from captures import Capture, report, stamp
from harness import wait_for
from harness.terminal import ENTER, TAB

READ_OUTPUTS, OUTPUTS = "01010000000000", "0101000105001F100F000000"
SET_TOPIC = "/sys/P/1/config/set"
SET_CYCLE = '{"id":"7","deviceId":"1","data":{"CycleSet":5}}'


def story(result, name):
    return [(line["state"], line["time"]) for line in result.of("alarm")
            if line["alarm"].startswith(name)]


def levels(capture, *metres):
    """One report every ten seconds."""
    for index, level in enumerate(metres):
        capture.level(10 * index, level)
    return capture


@pytest.mark.parametrize("rule, metres, expected", [
    ({"above": 8.5}, [8.4, 8.5], []),
    ({"above": 8.5}, [8.5, 8.6, 9, 8.5], [("raised", 10), ("cleared", 30)]),
    ({"above": 8.5, "deadband": 0.2}, [8.6, 8.4, 8.6, 8.3], [("raised", 0), ("cleared", 30)]),
    ({"below": 1}, [1.1, 1], []),
    ({"below": 1, "deadband": 0.5}, [0.9, 1.4, 1.5], [("raised", 0), ("cleared", 20)]),
    ({"equals": "2"}, [1.9, 2, 2.1], [("raised", 10), ("cleared", 20)]),
    ({"above": 8.5, "delay": 25}, [9, 9, 9, 9], [("raised", 25)]),
    ({"above": 8.5, "delay": 25}, [9, 9, 8, 9, 9, 8], []),
    ({"above": 8.5, "delay": 15, "deadband": 1}, [9, 8.4, 9, 8.4], []),
    ({"above": 8.5, "device": "pump:P/2"}, [9], []),
    ({"above": 8.5, "device": None}, [9], [("raised", 0)]),
    ({"above": 8.5, "point": "Ua"}, [9], []),
])
def test_rule_follows_its_limit_deadband_and_delay(fieldcon, rule, metres, expected):
    result = levels(Capture().rule(**rule), *metres).watch(fieldcon)
    assert story(result, "high") == [(state, stamp(at)) for state, at in expected]


def test_rule_of_a_site_file_is_shown_by_name_on_the_named_device(fieldcon, broker):
    site = fieldcon.write("site.ini", f"""[broker main]\nurl = {broker.url}
[device 东区泵站]\nid = pump:P/1
[alarm wet-well-high]\ndevice = pump:*\npoint = CurrentLiquidLevel\nabove = 8.5\n""")
    watch = fieldcon.spawn("--json", "-s", site, "watch")
    watch.wait_line("link", state="up")
    broker.peer().publish(*report(CurrentLiquidLevel=90))
    alarm = watch.wait_line("alarm", alarm="wet-well-high", device="东区泵站")
    assert "wet-well-high" in alarm["text"] and "9 m" in alarm["text"]


@pytest.mark.parametrize("wanted, raised", [("on", True), ("true", True), ("off", False)])
def test_equality_takes_on_and_off(fieldcon, wanted, raised):
    capture = Capture("relay://192.0.2.10:2000", "panel")
    capture.rule(device="panel", point="out.1", equals=wanted).frame(1, hex=OUTPUTS)
    assert bool(story(capture.watch(fieldcon), "high")) == raised


def test_equality_takes_a_word_and_a_limit_on_text_is_a_finding(fieldcon):
    capture = Capture().rule("halted", point="PumpStatus", equals="Stopped")
    capture.rule(point="Note", above=1).publish(1, *report(PumpStatus=1, Note="wet"))
    result = capture.watch(fieldcon)
    assert story(result, "halted") and not story(result, "high")
    assert result.of("finding", finding="rule-type")


def test_rule_on_several_points_clears_with_the_last(fieldcon):
    capture = Capture().rule(point="I?", above=20)
    for at, (a, b) in enumerate([(210, 210), (100, 210), (100, 100)]):
        capture.publish(at, *report(Ia=a, Ib=b))
    result = capture.watch(fieldcon)
    assert story(result, "high") == [("raised", stamp(0)), ("cleared", stamp(2))]
    assert not result.of("finding", finding="rule-type")


def test_retained_value_raises_nothing(fieldcon):
    result = Capture().rule(above=8.5).level(0, 9, retained=True).watch(fieldcon)
    assert result.of("point", quality="retained") and not story(result, "high")


def test_value_that_is_no_longer_good_keeps_its_alarm_and_ends_a_delay(fieldcon):
    capture = Capture().rule(above=8.5).rule("slow", above=8.5, delay=30).level(0, 9)
    result = capture.state(10, "down", reason="gone").until(3600).watch(fieldcon)
    assert story(result, "high") == [("raised", stamp(0))] and not story(result, "slow")


def test_lost_link_is_one_alarm_for_all_devices_behind_it(fieldcon):
    capture = Capture()
    for device in "123":
        capture.level(1, 2, device)
    assert not capture.until(50).watch(fieldcon).of("alarm")
    result = capture.state(60, "down", reason="gone").state(90, "up").watch(fieldcon)
    assert [(line["device"], line["alarm"], line["state"]) for line in result.of("alarm")] == [
        ("main", "link-lost", "raised"), ("main", "link-lost", "cleared")]


@pytest.mark.parametrize("retained", [True, False])
def test_only_a_retained_command_is_an_alarm(fieldcon, retained):
    result = Capture().publish(1, SET_TOPIC, SET_CYCLE, retained=retained).watch(fieldcon)
    assert [SET_TOPIC in line["text"] for line in result.of("alarm")] == [True] * retained


@pytest.mark.parametrize("silence, count", [(25, 0), (40, 1), (4000, 1)])
def test_device_that_stops_reporting_is_one_finding(fieldcon, silence, count):
    result = Capture(stale_after="30").level(0, 2).until(silence).watch(fieldcon)
    assert len(result.of("finding", finding="stopped-reporting")) == count


@pytest.mark.parametrize("answered", [True, False])
def test_request_without_an_answer_is_a_finding(fieldcon, answered):
    capture = Capture("relay://192.0.2.10:2000").frame(1, "out", hex=READ_OUTPUTS)
    if answered:
        capture.frame(1.012, hex=OUTPUTS)
    result = capture.until(20).watch(fieldcon, "--frames")
    assert bool(result.of("finding", finding="no-answer")) != answered
    assert bool(result.of("frame", delay_ms=12)) == answered


@pytest.mark.parametrize("life, count", [(1, 1), (600, 0)])
def test_short_connections_in_a_row_are_a_reconnect_loop(fieldcon, life, count):
    capture = Capture()
    for turn in range(6):
        capture.state(turn * (life + 1), "up").state(turn * (life + 1) + life, "down", reason="x")
    assert len(capture.watch(fieldcon).of("finding", finding="reconnect-loop")) == count


def test_findings_lists_each_once_with_its_count_and_advice(fieldcon):
    capture = Capture()
    for at in range(3):
        capture.publish(at, report()[0], "{broken")
    rows = fieldcon.json("--replay", capture.save(fieldcon), "findings").of("row")
    assert [(row["device"], row["finding"], row["count"]) for row in rows] == [
        ("pump:P/1", "malformed", 3)]
    text = fieldcon.run("--replay", "made.jsonl", "findings", "pump:P/1").out
    assert "malformed (count 3" in text and rows[0]["advice"] in text


def test_alarms_lists_the_active_first_and_a_site_file_overrides_a_rule(fieldcon):
    path = Capture().rule(above=8.5).level(0, 9, "1").level(1, 9, "2").level(2, 5, "2") \
        .save(fieldcon)
    rows = fieldcon.json("--replay", path, "alarms").of("row")
    assert [(row["device"], row["state"]) for row in rows] == [
        ("pump:P/1", "active"), ("pump:P/2", "cleared")]
    site = fieldcon.write("site.ini", "[alarm high]\ndevice = pump:*\n"
                          "point = CurrentLiquidLevel\nabove = 9.5\n")
    assert fieldcon.run("-s", site, "--replay", path, "alarms").out == "No alarms\n"


@pytest.fixture
def alarmed(fieldcon, broker, console):
    """A console on the Alarms pane, and a function that reports a level to it."""
    site = fieldcon.write("site.ini", f"""[broker main]\nurl = {broker.url}
[alarm well-high]\ndevice = pump:*\npoint = CurrentLiquidLevel\nabove = 8.5\n""")
    screen, peer = console("-s", site), broker.peer()
    screen.see("links 1/1")
    screen.send("9")
    screen.see("No alarms")
    return screen, lambda metres: peer.publish(*report(CurrentLiquidLevel=metres * 10))


def test_alarm_leaves_once_cleared_and_acknowledged_and_stays_in_the_history(alarmed):
    screen, level = alarmed
    level(9)
    screen.see("▲ active .*pump:P/1 +well-high")
    screen.send("a")
    screen.see("acknowledged .*well-high")
    level(2)
    screen.see("No alarms")
    screen.send(TAB)
    screen.see("raised .*well-high", "acknowledged .*well-high", "cleared .*well-high")


def test_shelved_alarm_is_not_counted_and_comes_back(alarmed):
    screen, level = alarmed
    level(9)
    screen.see("1 alarm", "▲ active")
    screen.send("z30" + ENTER)
    screen.see("shelved (29|30) min")
    screen.gone("1 alarm")
    screen.command("shelve 0.2s well-high")
    screen.see("1 alarm", "▲ active")
    screen.command("shelve never")
    screen.see("such as 30min")


def test_bell_rings_only_when_it_is_on(alarmed):
    screen, level = alarmed
    level(9)
    screen.see("▲ active")
    assert b"\a" not in screen.raw
    level(2)
    screen.send("b")
    screen.see("cleared", "bell rings")
    level(9)
    wait_for(lambda: b"\a" in screen.raw, "the bell")
