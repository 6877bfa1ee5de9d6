"""Each finding and alarm, in two captures that differ only in the trouble."""
import json

import pytest

from captures import BROKER, START, Capture, report
from gateway_peer import TABLE
from harness.relay_board import TIMERS, Board, frame
from jog_ways import ROBOT
from test_links import scripted_broker
from wlink_card import BATTERY, LINE, LOW, OVERLOAD, READINGS

BYPASS, FAULT = 2, 6
BOX = "Topic/flexem/fbox/1/system/"
NOW = round(START.timestamp() * 1000)


def message(topic, payload, options=None, **keys):
    text = payload if isinstance(payload, str) else json.dumps(payload)
    return Capture(BROKER, **options or {}).publish(0, topic, text, **keys)


def pump(options=None, device="1", stamp=NOW, **values):
    return message(report()[0], {"productKey": "P", "deviceId": device, "timeStamp": str(stamp),
                                 "data": values}, options=options)


def pump_settings(count):
    return pump(Ua=1).publish(0, "/sys/P/1/config/set", json.dumps({
        "productKey": "P", "deviceId": "1", "id": "1",
        "data": {f"key{number}": 1 for number in range(count)}}))


def repeated_report(acknowledged):
    capture = pump(Ua=2200)
    copy = capture.lines[-1]
    for at in (1, 2, 3):
        if acknowledged:
            capture.publish(at, "/sys/P/1/telemetry/result", '{"id":"1","code":200}')
        capture.publish(at, copy["topic"], copy["text"])
    return capture


def modbus(count):
    return Capture("at+tcp://192.0.2.30:1").frame(0, "out", text="AT+UART1SETTINGINF\r\n").frame(
        0, text="+UART1VARIABLE: a\r\n").frame(0, text=f"+UART1VARIABLECNT: {count}\r\n").frame(
        0, text="+UART1STARTADDR: 0x2600\r\n").frame(0, text="+UART1LENGTH: 0x0001\r\n").frame(
        0, text="OK\r\n")


def outputs(length="05", checksum="1F"):
    return Capture("relay://192.0.2.10").frame(0, hex=f"01000001{length}00{checksum}100F000000")


def wlink(*replies):
    capture = Capture("wlink://192.0.2.40").frame(0, "out", text='{"get":["QAD"]}')
    for reply in replies:
        capture.frame(0, text=json.dumps(reply))
    return capture


def readings(status=LINE):
    return {"return": [f"{READINGS}{status:016b}"]}


def gateway(channel, data, capture=None, at=0, **members):
    topic = "EC_GW/C2S/C8/robot" if channel == 8 else f"EC_GW/C2S/C{channel}/GW"
    return (capture or Capture()).publish(
        at, topic, json.dumps({"DEVICE_ID": "5001", "DATA": data, **members}))


def robot(did, data):
    return gateway(8, data, ID="5", DID=str(did))


def open_door():
    return gateway(3, [["5", "0", "0"]], gateway(0, TABLE))


def door(open_for):
    return gateway(3, [["5", "1", "0"]], open_door(), at=open_for).until(600)


def broken_points(count):
    return gateway(1, [[str(number), "1", "2"] for number in range(count)])


def tags(*names):
    return message(BOX + "MonitorData", {"Data": [{"name": name, "value": 1} for name in names]})


def box_event(kind):
    return message(BOX + "AlarmEvent", {"AlarmType": kind, "name": "heat", "value": "91"})


# The name, a capture that is healthy, and one that has the trouble.
CASES = [
    ("malformed", pump(Ua=2200), message(report()[0], "{")),
    ("bad-checksum", outputs(), outputs(checksum="77")),
    ("bad-length", outputs(), outputs(length="08")),
    ("wrong-type", pump(Ua="2200"), pump(Ua="high")),
    ("out-of-range", pump(Ua=5000), pump(Ua=5001)),
    ("identity", pump(Ua=2200), pump(device="2", Ua=2200)),
    ("identity", gateway(3, [], gateway(3, [])), gateway(3, [], gateway(3, []), DEVICE_ID="7")),
    ("clock-drift", pump(stamp=NOW + 30000, Ua=1), pump(stamp=NOW + 3600000, Ua=1)),
    ("clock-drift", gateway(3, [], TIME="2026-3-1 7:30:30"),
     gateway(3, [], TIME="2026-3-1 7:32:00")),
    ("limit", tags("x" * 256), tags("x" * 257)),
    ("unacknowledged", repeated_report(True), repeated_report(False)),
    ("wrong-dialect", pump({"dialect": "early"}, Ua=1), pump({"dialect": "late"}, Ua=1)),
    ("too-many-tokens", pump_settings(1), pump_settings(12)),
    ("already-scaled", pump({"scale": "off"}, Ua=220.4), pump(Ua=220.4)),
    ("modbus-table", modbus(1), modbus(2)),
    ("paused", *(message(BOX + "Status", {"Pause": word}) for word in ("Disable", "Enable"))),
    ("doubled-tag", tags("a", "A"), tags("a", "a")),
    ("retained-reboot", *(message(BOX + "Reboot", "True", retained=kept)
                          for kept in (False, True))),
    ("unknown-message", robot(16502, "0"), robot(16599, "0")),
    ("unasked-reply", wlink(readings()), wlink(readings(), readings())),
    ("bad-request", wlink(readings()), wlink({"answer": "410 bad request"})),
    ("link-lost", pump(Ua=1).state(1, "idle"), pump(Ua=1).state(1, "down", reason="gone")),
    ("pump-fault", pump(FaultAlarm=0), pump(FaultAlarm=5)),
    *((name, wlink(readings()), wlink(readings(status))) for name, status in (
        ("on-battery", BATTERY), ("battery-low", BATTERY | LOW), ("overload", LINE | OVERLOAD),
        ("on-bypass", BYPASS), ("ups-fault", FAULT))),
    ("ups-lost", wlink(readings()), wlink({"return": ["noReady"]})),
    ("robot-fault", robot(16502, "1"), robot(16502, "2")),
    ("sensor-fault.rbtRiseCoder", *(robot(16513, {"rbtRiseCoder": state}) for state in "10")),
    ("door-left-open", door(299), door(301)),
    ("broken-point.3", gateway(3, [["3", "1", "1"]]), gateway(3, [["3", "1", "2"]])),
    ("broken-points", broken_points(0), broken_points(2000)),
    ("alarm-event:heat", box_event("AlarmRecover"), box_event("AlarmEvent")),
]


def raised(output):
    return {line[line["type"]] for line in output.of("finding") + output.of("alarm")}


@pytest.mark.parametrize("name, healthy, troubled", CASES, ids=[case[0] for case in CASES])
def test_trouble_is_raised_and_its_healthy_twin_raises_nothing(fieldcon, name, healthy, troubled):
    assert not raised(healthy.watch(fieldcon))
    assert name in raised(troubled.watch(fieldcon))


def test_open_door_is_timed_again_after_a_lost_link(fieldcon):
    capture = open_door().state(200, "down", reason="gone").state(210, "up")
    alarms = gateway(1, [["5", "0", "0"]], capture, at=240).until(600).watch(fieldcon).of(
        "alarm", alarm="door-left-open")
    assert [alarm["time"] for alarm in alarms] == ["2026-03-01T07:39:00.000Z"]


def test_only_a_damaged_capture_is_an_alarm(fieldcon):
    for damage, alarms in (("", []), ("{broken\n", ["capture-damaged"])):
        path = fieldcon.write("a.jsonl", pump(Ua=1).text + damage)
        rows = fieldcon.json("--replay", path, "alarms").of("row")
        assert [row["alarm"] for row in rows] == alarms


@pytest.mark.parametrize("change, names", [
    (lambda board: None, set()),
    (lambda board: board.timers.append(b"\x10" + TIMERS[1][1:]), {"timer-never-fires"}),
    (lambda board: board.once(0x06, frame(b"\x06\0\0\0", b"\x05\0")), {"timers-disturbed"}),
], ids=["healthy", "output 17", "wrong count"])
def test_only_wrong_timers_are_a_finding(fieldcon, server, change, names):
    board = Board(server)
    change(board)
    fieldcon.run("--record", "a.jsonl", "do", board.url, "timers")
    replay = fieldcon.json("--replay", "a.jsonl", "watch")
    assert replay.of("point", point="timers") and raised(replay) == names


@pytest.mark.parametrize("denied, names", [("#", set()), ("EC_GW", {"subscription-refused"})])
def test_only_a_refused_topic_is_a_finding(fieldcon, server, denied, names):
    broker = server(scripted_broker(lambda topic: not topic.startswith(denied)))
    watch = fieldcon.spawn("--json", "watch", f"mqtt://{broker.address}")
    watch.wait_line("link", state="up")
    assert raised(watch.stop()) == names


def test_jog_and_pulse_that_end_well_raise_no_alarm(fieldcon, sim, server):
    station = sim("gateway", "changes=0")
    for words in (("-c", station.url, "do", ROBOT, "jog", "left", "0.1"),
                  ("do", Board(server).url, "pulse", "9", "0.1")):
        assert fieldcon.json("-y", *words).outcomes == ["confirmed"]
    assert {row["kind"] for row in fieldcon.json("log").of("row")} == {"command"}
