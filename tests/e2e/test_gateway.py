"""Gateways and doors from the shell."""
import contextlib
import csv
import json
import sqlite3
import re

import pytest

from gateway_peer import TIME, TOPOLOGY, Gateway
from harness import wait_for


@pytest.fixture
def gateway(broker):
    return Gateway(broker)


@pytest.fixture
def run(fieldcon, gateway):
    return lambda *args: fieldcon.json("-c", gateway.url, "-y", *args)


def start_watch(fieldcon, url, *args):
    watch = fieldcon.spawn("--json", "-c", url, "watch", *args)
    watch.wait_line("link", state="up")
    return watch


def test_get_learns_the_device_id_from_the_point_table_first(run, gateway):
    result = run("get", "gw:GW")
    assert (result.status, result.values) == (0, {"point.4": 1, "point.5": 1, "online.5": True})
    assert gateway.requests(0) == [{"DEVICE_ID": "GW"}]
    assert gateway.requests(1) == gateway.requests(11) == [{"DEVICE_ID": "5001"}]


def test_the_option_device_id_saves_that_question(fieldcon, gateway):
    result = fieldcon.json("-c", gateway.url + "?device_id=5001", "get", "gw:GW", "point.4")
    assert result.values == {"point.4": 1}
    assert gateway.requests(0) == []


@pytest.mark.parametrize("shape", ["list", "text"])
def test_every_listing_of_the_simulator_is_read_in_both_shapes(fieldcon, sim, shape):
    station = sim("gateway", f"shape={shape}", "device_id=5001")
    counts = {action: len(fieldcon.json("-c", station.url, "do", "gw:GW001", action).of("row"))
              for action in ("points", "interrogate", "modules", "robots", "topology")}
    assert counts == {"points": 8, "interrogate": 8, "modules": 3, "robots": 2, "topology": 5}


def test_a_new_gateway_is_asked_once_and_its_doors_and_robots_appear(fieldcon, gateway):
    watch = start_watch(fieldcon, gateway.url)
    gateway.say(3, DATA=[["4", "0"]])
    watch.wait_line("point", device="door:GW/5", value="closed")
    watch.wait_line("point", device="robot:5001/5", point="name", value="10kV 广天开关站")
    gateway.say(3, DATA=[["5", "0"]])
    watch.wait_line("point", device="door:GW/5", value="open", raw=0)
    gateway.peer.sync()
    assert [each.topic for each in gateway.peer.seen("EC_GW/S2C/#")] == [
        "EC_GW/S2C/C0/GW", "EC_GW/S2C/C1/GW", "EC_GW/S2C/C8/robot"]


def test_doors_work_when_only_leaves_their_gateway_out(fieldcon, gateway):
    watch = start_watch(fieldcon, gateway.url + "?only=door:*")
    gateway.say(3, DATA=[["4", "0"]])
    watch.wait_line("point", device="door:GW/5", value="closed")


def test_only_a_gateway_admits_its_doors_and_robots_and_no_others(fieldcon, gateway):
    url = gateway.url + "?only=gw:GW"
    watch = start_watch(fieldcon, url)
    gateway.say(8, DEVICE_ID="5002", ID="5", DID="16502", DATA="0")
    gateway.say(3, DATA=[["4", "0"]])
    watch.wait_line("point", device="door:GW/5", value="closed")
    watch.wait_line("point", device="robot:5001/5", point="name")
    assert "robot:5002" not in watch.stop().out
    assert fieldcon.run("-c", url, "get", "door:GW/5").status == 0
    assert fieldcon.run("-c", url, "get", "door:OTHER/5").status == 2
    assert fieldcon.run("-c", url + "&device_id=5001", "get", "robot:5001/5").status == 0


@pytest.mark.parametrize("device, point", [
    ("door:GW/5", "state"), ("gw:GW", "point.4"), ("gw:GW", "online.5")])
def test_values_turn_stale_while_polls_go_unanswered_and_then_recover(fieldcon, gateway, device,
                                                                      point):
    watch = start_watch(fieldcon, gateway.url + "?poll=0.3", device)

    def is_now(quality):
        wait_for(lambda: [line["quality"] for line in watch.of("point", point=point)[-1:]]
                 == [quality], lambda: repr(watch))
    is_now("good")
    answers, gateway.answers = gateway.answers, {}
    is_now("stale")
    gateway.answers = answers
    is_now("good")


def test_bulk_data_comes_as_rows(fieldcon, gateway):
    watch = start_watch(fieldcon, gateway.url, "--passive")
    gateway.say(4, ID="5", DATA=["1;323", "2;323", "33;34"], TIME_DEV="2020-5-11 12:12:11")
    last = watch.wait_line("row", number=33)
    assert [row["value"] for row in watch.of("row", point="point.5")] == [323, 323, 34]
    assert last["device_time"].startswith("2020-05-11T12:12:11")
    assert watch.of("point") == []


def test_open_sends_zero_once_and_the_reported_state_confirms(run, gateway):
    assert run("do", "door:GW/5", "open").outcomes == ["confirmed"]
    [sent] = gateway.requests(5)
    assert re.fullmatch(r"\d{4}-[1-9]\d?-[1-9]\d? \d\d:\d\d:\d\d", sent.pop("TIME"))
    assert sent == {"DEVICE_ID": "5001", "ID": "5", "DATA": "0", "CONTROL_TYPE": "1"}
    assert run("do", "door:GW/5", "close").outcomes == ["confirmed"]
    assert gateway.values["5"] == "1"


def test_a_door_that_is_acknowledged_and_stays_shut_is_a_mismatch(run, gateway):
    gateway.answers[5] = gateway.acknowledge
    result = run("--timeout", 4, "do", "door:GW/5", "open")
    assert (result.status, result.outcomes, len(gateway.requests(5))) == (1, ["mismatch"], 1)


@pytest.mark.parametrize("number", ["4", "9", "x"])
def test_open_writes_nothing_to_a_point_that_is_no_door(run, gateway, number):
    assert run("do", f"door:GW/{number}", "open").status == 2
    assert gateway.requests(5) == []


def test_a_gateway_that_answers_no_interrogation_still_takes_commands(fieldcon, gateway):
    def control(request):
        gateway.acknowledge(request)
        gateway.say(3, DATA=[["5", "0"]])

    def clock(request):
        gateway.say(7, TIME=request["TIME"])
    gateway.answers.update({1: None, 5: control, 7: clock})
    started = [fieldcon.spawn("--json", "-y", "-c", gateway.url, *command.split()) for command in (
        "do door:GW/5 open", "set gw:GW point.4=0", "do gw:GW sync-clock")]
    assert [each.wait().outcomes for each in started] == [["confirmed"], ["accepted"], ["accepted"]]


def test_a_silent_gateway_is_sent_no_remote_control(run, gateway):
    gateway.answers.clear()
    assert run("--timeout", 2, "set", "gw:GW", "point.4=0").outcomes == ["unreachable"]
    assert gateway.requests(5) == []


def test_a_read_only_gateway_moves_no_door(fieldcon, run, gateway):
    site = fieldcon.write("site.ini", "[device station]\nid = gw:GW\nread_only = on\n")
    assert run("-s", site, "do", "door:GW/5", "open").outcomes == ["blocked"]
    assert gateway.requests(5) == []


def test_a_retained_point_table_vouches_for_no_door(run, gateway):
    gateway.say(0, retain=True, DATA=gateway.answers.pop(0))
    gateway.peer.sync()
    assert run("--timeout", 2, "do", "door:GW/5", "open").outcomes == ["unreachable"]
    assert gateway.requests(5) == []


@pytest.mark.parametrize("warning, outcome, words", [
    ("1", "refused", "no such point"), ("2", "unknown", "timed out")])
def test_a_warning_is_given_in_words(run, gateway, warning, outcome, words):
    gateway.answers[5] = lambda request: gateway.acknowledge(request, warning)
    [line] = run("set", "gw:GW", "point.4=0").of("outcome")
    assert line["outcome"] == outcome and words in line["detail"]


def test_remote_control_is_read_back_where_the_point_has_a_value(run, gateway):
    assert run("set", "gw:GW", "point.4=0").outcomes == ["confirmed"]
    assert run("set", "gw:GW", "point.77=2").outcomes == ["accepted"]


def test_answers_for_another_point_or_gateway_settle_nothing(run, gateway):
    def answer(request):
        gateway.acknowledge(request, "1", ID="5")
        gateway.acknowledge(request, "1", DEVICE_ID="9999")
        gateway.peer.publish("EC_GW/C2S/C5/OTHER", {**request, "WARNING": "1"})
        gateway.obey(request)
    gateway.answers[5] = answer
    assert run("set", "gw:GW", "point.4=0").outcomes == ["confirmed"]


def test_another_masters_write_to_the_same_point_makes_the_outcome_unknown(run, gateway):
    def answer(request):
        gateway.answers[5] = gateway.obey
        gateway.peer.publish("EC_GW/S2C/C5/GW", {**request, "TIME": TIME})
    gateway.answers[5] = answer
    [line] = run("do", "door:GW/5", "open").of("outcome")
    assert line["outcome"] == "unknown" and "Another master" in line["detail"]


def test_sync_clock_shows_the_drift_and_is_not_fooled_by_an_ok(fieldcon, sim):
    station = sim("gateway", "fault=drift,lying")
    command = ("-c", station.url, "-y", "do", station.device, "sync-clock")
    assert fieldcon.json(*command).outcomes == ["mismatch"]
    station.tell("fault lying off")
    [line] = fieldcon.json(*command).of("outcome")
    assert line["outcome"] == "confirmed" and re.search("4[67] min ahead", line["detail"])


def test_sync_clock_names_its_zone_and_takes_the_gateways(fieldcon, sim, console):
    station = sim("gateway", "ahead=8")
    screen = console(station.url)
    screen.see("links 1/1")
    screen.command(f"do {station.device} sync-clock")
    screen.see(r"UTC\+00:00", r"UTC\+08:00")
    for zone in ("+08:00", "Asia/Shanghai"):
        [line] = fieldcon.json("-c", f"{station.url}?timezone={zone}", "-y", "do", station.device,
                               "sync-clock").of("outcome")
        assert (line["outcome"], line["detail"]) == (
            "confirmed", "The clock is now on time in UTC+08:00; before: on time")
    result = fieldcon.json("-c", station.url + "?timezone=Mars", "get", station.device)
    assert result.status == 2 and "+08:00" in result.err


def test_an_echo_of_our_time_does_not_confirm_the_clock(run, gateway):
    gateway.answers[7] = lambda request: [gateway.say(7, TIME=request["TIME"])
                                          for _ in range(2)] and None
    assert run("do", "gw:GW", "sync-clock").outcomes == ["accepted"]


def test_a_repeat_of_an_old_change_does_not_confirm_a_door(run, gateway):
    gateway.answers[1] = lambda _: gateway.say(1, DATA=[["5", "1", "0"]], TIME_DEV=TIME)

    def replay(request):
        gateway.acknowledge(request)
        gateway.say(3, DATA=[["5", "0"]], TIME_DEV="2020-5-11 08:00:00")
    gateway.answers[5] = replay
    assert run("--timeout", 3, "do", "door:GW/5", "open").outcomes == ["mismatch"]


def test_a_topology_is_sent_as_it_stands_in_the_file(fieldcon, run, gateway):
    fieldcon.write("boxes.json", json.dumps(TOPOLOGY, indent=2))
    assert run("do", "gw:GW", "topology-send", "boxes.json").outcomes == ["sent"]
    assert gateway.requests(12) == [TOPOLOGY]


@pytest.mark.parametrize("text, cause", [
    ("{", "boxes.json"), (json.dumps({**TOPOLOGY, "type_data": 2}), "type_data"),
    (json.dumps({**TOPOLOGY, "id_gateway": "44"}), "id_gateway"),
    (json.dumps({**TOPOLOGY, "id_gateway": None}), "id_gateway"),
    (json.dumps({**TOPOLOGY, "id_num": float("nan")}), "not valid JSON")])
def test_a_bad_topology_file_is_refused_by_its_cause(fieldcon, run, gateway, text, cause):
    fieldcon.write("boxes.json", text)
    result = run("do", "gw:GW", "topology-send", "boxes.json")
    assert result.status == 2 and cause in result.err
    assert gateway.requests(12) == []


def test_the_topology_marks_absent_boxes(run, gateway):
    gateway.peer.publish("EC_GW/C2S/C12/GW", TOPOLOGY, retain=True)
    gateway.peer.sync()
    rows = run("do", "gw:GW", "topology").of("row")
    assert [(row["box"], row["parent"], row["note"]) for row in rows[:3]] == [
        (1, None, ""), (3, 1, ""), (8, 3, "absent")]


def test_records_are_kept_once_with_all_nine_methods_and_export_as_text(fieldcon, run, gateway):
    records = [{"ID": "5", "VALUE": str(mode % 3), "NAME": "=张伟", "PID": "32", "MODE": str(mode),
                "TIME_DEV": f"2020-5-11 12:12:1{mode}"} for mode in range(1, 10)]
    for _ in range(2):
        watch = start_watch(fieldcon, gateway.url)
        gateway.say(9, DID="16554", DATA=records + records)
        wait_for(lambda: len(watch.of("event", device="door:GW/5")) >= 9)
        assert len(watch.stop().of("event", device="door:GW/5")) == 9
    rows = run("do", "door:GW/5", "records", "csv=records.csv").of("row")
    assert [row["method"] for row in rows] == [
        "remote-open", "remote-close", "password", "card", "fingerprint", "face", "vein", "other",
        "button"]
    assert [row["direction"] for row in rows[:3]] == ["out", "opened", "in"]
    with (fieldcon.home / "records.csv").open(encoding="utf-8-sig") as file:
        assert [row["person"] for row in csv.DictReader(file)] == ["'=张伟"] * 9
    assert run("do", "door:GW/4", "records").of("row") == []


def test_records_are_read_while_the_broker_is_down_and_under_passive(fieldcon, broker, gateway):
    watch = start_watch(fieldcon, gateway.url)
    gateway.say(9, DID="16554", DATA=[{"ID": "5", "VALUE": "0", "NAME": "12", "MODE": "4"}])
    watch.wait_line("event", device="door:GW/5")
    watch.stop()
    broker.stop()
    result = fieldcon.json("-c", gateway.url, "--passive", "do", "door:GW/5", "records")
    assert (result.status, [row["method"] for row in result.of("row")]) == (0, ["card"])


def test_records_past_the_limit_of_a_read_are_not_left_out_in_silence(fieldcon, run, gateway):
    watch = start_watch(fieldcon, gateway.url)
    gateway.say(9, DID="16554", DATA=[{"ID": "5", "VALUE": "0", "NAME": "12", "MODE": "4"}])
    watch.wait_line("event", device="door:GW/5")
    watch.stop()
    columns = "kind, site, origin, link, device, device_id, fields, time, session"
    journal = fieldcon.home / "state/fieldcon/journal.db"
    with contextlib.closing(sqlite3.connect(journal)) as db, db:
        for _ in range(16):
            db.execute(f"INSERT INTO entries ({columns}) SELECT {columns} FROM entries")
    result = run("do", "door:GW/5", "records")
    assert result.status == 2 and "50000" in result.err


@pytest.mark.parametrize("topic, payload, words", [
    ("S2C/C0/GW", {}, "ask for point table"),
    ("C2S/C3/GW", {"DATA": [["5", "1", "2"]]}, "point.5=1 (bad)"),
    ("C2S/C5/GW", {"ID": "5", "DATA": "1", "WARNING": "1"}, "no such point"),
    ("C2S/C9/GW", {"DATA": [{"ID": "1", "VALUE": "1", "NAME": "12", "MODE": "7"}]}, "out, vein"),
    ("C2S/C11/GW", {"DATA": "junk"}, "no known shape"),
    ("S2C/C12/GW", TOPOLOGY, "3 boxes"),
    ("S2C/C8/robot", {"ID": "5", "DID": "16512", "DATA": "5"}, "turn left"),
    ("C2S/C8/robot", {"ID": "5", "DID": "16512", "DATA": "0"}, "robot fault"),
    ("C2S/C8/robot", {"ID": "5", "DID": "16510", "DATA": "2;-2"}, "bad plan"),
])
def test_decode_gives_a_message_in_words(fieldcon, topic, payload, words):
    payload = json.dumps({"DEVICE_ID": "5001", **payload})
    assert words in fieldcon.run("decode", "mqtt", "EC_GW/" + topic, payload).out
