"""The wlink driver against a scripted card."""
import json
import socket
import time

import pytest

from harness import wait_for
from wlink_card import (BATTERY, LINE, LOW, MAINS_FAILED, MUTED, OVERLOAD, READINGS, STANDBY, TEST,
                        Card)

SECRET = {"PW": "hunter2"}


@pytest.fixture
def card(server):
    return Card(server)


def watch(fieldcon, card, *more):
    process = fieldcon.spawn("--json", "watch", card.url + "?poll=0.1&stale_after=30", *more)
    process.wait_line("point", point="battery.charge")
    return process


def once(card, verb, value, reply):
    """Answers the next such request in this way."""
    def override(request, connection):
        if request.get(verb) == value:
            card.override = lambda *_: None
            return reply
    card.override = override


def test_get_gives_nut_names_and_says_bye(fieldcon, card):
    result = fieldcon.json("get", card.url)
    assert result.status == 0, result
    assert result.values.items() >= {
        "input.voltage": 223, "output.voltage": 219, "ups.load": 30, "battery.charge": 100,
        "battery.runtime": None, "ups.temperature": 71, "ups.status": "OL"}.items()
    assert card.server.received[0] == b'{"connect":1}'
    wait_for(lambda: card.requests[-1] == {"bye": "bye"})


@pytest.mark.parametrize("option, seconds", [("", 2700), ("?runtime_unit=s", 45)])
def test_runtime_is_in_seconds(fieldcon, card, option, seconds):
    card.items["QAD"] = READINGS.replace("13.0 0", "13.0 45") + f"{LINE:016b}"
    line, = fieldcon.json("get", card.url + option, "battery.runtime").of("point")
    assert (line["value"], line["unit"]) == (seconds, "s")


def test_phases_exist_only_where_the_ratings_announce_them(fieldcon, card):
    assert fieldcon.run("get", card.url, "input.L2-N.voltage").status == 2
    card.items["RTD"] = "(hw V3 big 380 380 30 50 192 3/3 20K"
    card.items["QAD"] = READINGS.replace("223 0 0", "223 224 225") + f"{LINE:016b}"
    result = fieldcon.json("get", card.url, "input.L2-N.voltage", "ups.power.nominal")
    assert result.values == {"input.L2-N.voltage": 224, "ups.power.nominal": 20000}


def test_reply_may_come_byte_by_byte(fieldcon, card):
    def dribble(request, connection):
        for byte in b"\r\n" + json.dumps(card.answer(request), indent=1).encode():
            connection.send(bytes([byte]))
        return b"\n"
    card.override = dribble
    assert fieldcon.json("get", card.url, "ups.model").values == {"ups.model": "ss650"}


@pytest.mark.parametrize("method", ["plain", "sha1", "sha1-hex", "sha256", "sha256-hex"])
def test_each_login_method_works_and_leaves_no_secret(fieldcon, server, method):
    card = Card(server, "hunter2", method)
    result = fieldcon.json("watch", f"{card.url}?auth={method}&password_env=PW", "--frames",
                           "--count", "14", env=SECRET)
    assert result.of("link", state="up") or result.of("point"), result
    proof = card.requests[0].get("pass") or card.requests[1]["auth"]
    assert proof not in result.out + result.err
    assert (b"hunter2" in b"".join(card.server.received)) == (method == "plain")


def test_challenge_tries_each_method_once_and_says_which_worked(fieldcon, server):
    card = Card(server, "hunter2", "sha256")
    result = fieldcon.run("doctor", card.url + "?auth=challenge&password_env=PW", env=SECRET)
    assert result.status == 0 and "auth=sha256." in result.out, result
    assert len(card.sent("auth")) == 3 and not card.sent("pass")


def test_challenge_goes_on_when_the_card_hangs_up_after_each_wrong_answer(fieldcon, server):
    card = Card(server, "hunter2", "sha1-hex")

    def hang_up(request, connection):
        reply = card.answer(request)
        if reply.get("answer", "").startswith("405"):
            connection.sendall(json.dumps(reply).encode())
            connection.shutdown(socket.SHUT_RDWR)
        return reply
    card.override = hang_up
    result = fieldcon.run("get", card.url + "?auth=challenge&password_env=PW", "--timeout", "40",
                          env=SECRET)
    assert result.status == 0, result


@pytest.mark.parametrize("method, logins", [("plain", 1), ("sha1", 2), ("challenge", 5)])
def test_refused_password_is_not_tried_again(fieldcon, server, method, logins):
    card = Card(server, "other", "plain" if method == "plain" else "sha1")
    result = fieldcon.json("watch", f"{card.url}?auth={method}&password_env=PW", "--for", "3",
                           env=SECRET)
    assert "Check" in result.out and len(card.sent("connect")) == logins, result


def test_missing_password_without_a_terminal_is_refused_with_the_mend(fieldcon, server):
    result = fieldcon.run("get", Card(server, "hunter2").url)
    assert result.status == 1 and "password_env" in result.out + result.err


def test_missing_password_is_asked_for_without_echo(console, server):
    terminal = console("get", Card(server, "hunter2").url, "ups.load")
    terminal.see("Password for")
    terminal.send("hunter2\r")
    terminal.see(r"ups.load.*30")
    assert terminal.wait().status == 0 and b"hunter2" not in terminal.raw


@pytest.mark.parametrize("keys, status", [("hunter2\r", 0), ("wrong\r", 1)])
def test_card_that_hangs_up_while_the_user_types_is_asked_about_once(console, server, keys, status):
    card = Card(server, "hunter2")
    terminal = console("get", card.url, "ups.load")
    terminal.see("Password for")
    card.server.drop()
    # Nothing shows that a reconnect did not happen, so this outlasts the first back-off.
    time.sleep(1)
    terminal.send(keys)
    assert (terminal.wait().status, terminal.raw.count(b"Password for")) == (status, 1)
    assert [each.get("pass") for each in card.requests if "connect" in each] == [None, keys.strip()]


def test_unset_password_variable_is_reported_without_a_wait(fieldcon, card):
    result = fieldcon.run("get", card.url + "?password_env=UNSET", "--timeout", 3600)
    assert result.status == 3 and "UNSET" in result.err and len(card.server.connections) == 1


def test_snapshot_misses_versions_only_on_a_ups(fieldcon, server, card):
    card.items["RTD"] = "noReady"
    fieldcon.run("snapshot", "s.json", Card(server, kind="heater@ayi9.com").url, card.url)
    heater, ups = json.loads((fieldcon.home / "s.json").read_text())["devices"]
    assert (heater["settings"], heater["unread"]) == ({"name": "ONE"}, [])
    assert "ups.model" in ups["unread"] and "lost its UPS" in ups["error"]


def test_user_replaces_the_identity(fieldcon, card):
    fieldcon.run("get", card.url.replace("//", "//myname@"))
    assert card.requests[0] == {"connect": "myname"}


def test_busy_login_and_busy_query_are_retried_but_a_busy_command_is_not(fieldcon, card):
    once(card, "connect", 1, {"answer": "505 busy now"})
    assert fieldcon.run("get", card.url).status == 0
    once(card, "get", ["QAD"], {"answer": "505 busy now"})
    assert fieldcon.run("get", card.url).status == 0
    once(card, "cmd", ["T"], {"answer": "505 busy now"})
    assert fieldcon.json("do", card.url, "test", "-y").outcomes == ["refused"]
    assert card.sent("cmd") == [["T"]]


@pytest.mark.parametrize("words, before, command", [
    ("on", STANDBY, "SON"), ("off", LINE, "SOFF"), ("test", LINE, "T"), ("test-start", LINE, "TL"),
    ("test-stop", TEST, "CT"), ("beeper on", LINE | MUTED, "BZON"), ("beeper off", LINE, "BZOFF")])
def test_ups_command_is_sent_once_and_read_back(fieldcon, card, words, before, command):
    card.status = before
    result = fieldcon.json("do", card.url, *words.split(), "-y")
    assert result.outcomes == ["confirmed"] and card.sent("cmd") == [[command]], result


def test_card_that_says_true_and_does_nothing_is_a_mismatch(fieldcon, card):
    card.obeys = False
    result = fieldcon.json("do", card.url, "off", "-y", "--timeout", "4")
    assert (result.outcomes, result.status) == (["mismatch"], 1)
    assert card.sent("cmd") == [["SOFF"]]


def test_link_that_drops_during_a_command_gives_unknown_and_no_second_try(fieldcon, card):
    card.override = lambda request, connection: (
        connection.shutdown(socket.SHUT_RDWR) or b"" if "cmd" in request else None)
    result = fieldcon.json("do", card.url, "test", "-y")
    assert (result.outcomes, result.status, card.sent("cmd")) == (["unknown"], 4, [["T"]])


def test_unconfirmed_or_read_only_write_sends_nothing(fieldcon, card):
    assert fieldcon.run("do", card.url, "off").status == 5
    assert fieldcon.run("set", card.url, "name=x", "-y", "--read-only").status == 5
    assert not card.sent("cmd") and not card.sent("set")


def test_off_warns_of_a_visit_and_needs_a_typed_word(console, card):
    terminal = console("do", card.url, "off")
    terminal.see("visit", "confirm")
    terminal.send("y\r")
    assert terminal.wait().status == 5 and not card.sent("cmd")


@pytest.mark.parametrize("text, outcome", [
    ("switch on", "accepted"), ("version", "accepted"), ("escape", "refused"), ("melt", "refused"),
    ("burn", "refused")])
def test_cmd_joins_its_words_and_tells_failure_from_success(fieldcon, server, text, outcome):
    card = Card(server, kind="heater@ayi9.com")
    line, = fieldcon.json("do", card.url, "cmd", *text.split(), "-y").of("outcome")
    assert (line["outcome"], card.sent("cmd")) == (outcome, [[text]])
    assert ("2.1" in line["detail"]) == (text == "version")


def test_rename_is_read_back_through_info(fieldcon, card):
    result = fieldcon.json("set", card.url, 'name=机房 "1"', "-y")
    assert result.outcomes == ["confirmed"] and card.sent("set") == [{"name": '机房 "1"'}]
    card.obeys = False
    assert fieldcon.json("set", card.url, "name=2", "-y", "--timeout", "4").outcomes == ["mismatch"]


def test_other_device_type_has_free_items_that_keep_their_json_type(fieldcon, server):
    card = Card(server, kind="thermometer@ayi9.com")
    card.items = {"limit": 30, "label": "a", "network": ["192.0.2.5", 24]}
    assert "thermometer" in fieldcon.json("get", card.url).values["info"]
    assert fieldcon.json("get", card.url, "limit").values == {"limit": 30}
    assert fieldcon.run("get", card.url, "other").status == 2
    result = fieldcon.json("set", card.url, "limit=35", "label=35", 'network=["192.0.2.6",24]',
                           "other=30", "-y")
    assert result.outcomes == ["confirmed"] * 3 + ["refused"], result
    assert card.items == {"limit": 35, "label": "35", "network": ["192.0.2.6", 24]}
    assert fieldcon.run("set", card.url, "limit=warm", "-y").status == 2
    assert fieldcon.run("do", card.url, "off", "-y").status == 2
    assert len(card.sent("set")) == 4 and not card.sent("cmd")


def test_password_comes_from_standard_input_and_is_kept_nowhere(fieldcon, card):
    assert fieldcon.run("set", card.url, "pass=s3cret", "-y").status == 2
    result = fieldcon.json("do", card.url, "password", "-y", stdin="s3cret\n")
    assert result.outcomes == ["accepted"] and card.sent("set") == [{"pass": "s3cret"}]
    kept = b"".join(path.read_bytes() for path in fieldcon.home.rglob("*") if path.is_file())
    assert b"s3cret" not in kept + (result.out + result.err).encode()


def test_alarms_follow_the_status_and_a_healthy_ups_has_none(fieldcon, card):
    process = watch(fieldcon, card)
    assert not process.of("alarm") and not process.of("finding")
    card.status = BATTERY | MAINS_FAILED | LOW | OVERLOAD
    process.wait_line("point", point="ups.status", value="OB LB OVER")
    wait_for(lambda: len(process.of("alarm")) == 3, lambda: repr(process))
    assert {line["alarm"] for line in process.of("alarm")} == {
        "on-battery", "battery-low", "overload"}
    card.status = LINE
    wait_for(lambda: len(process.of("alarm", state="cleared")) == 3, lambda: repr(process))


@pytest.mark.parametrize("word", ["noReady", "rs232Error"])
def test_card_that_lost_its_ups_turns_the_readings_bad(fieldcon, card, word):
    process = watch(fieldcon, card)
    card.items["QAD"] = word
    assert process.wait_line("point", point="ups.load", quality="bad")["value"] == 30
    process.wait_line("alarm", alarm="ups-lost")
    assert fieldcon.run("get", card.url, "ups.load").status == 4
    assert fieldcon.run("do", card.url, "test", "-y").status == 3 and not card.sent("cmd")


@pytest.mark.parametrize("reply, finding", [
    (b'{"return":["(223 0 0"]}', "malformed"), (b'{"return":[oops]}', "malformed"),
    (b'{"return":["(223 0', "malformed"), (b'\x01\xaa\xff2', "malformed"),
    (b'{"return":[]}', "malformed"), (b'{"answer":"410 bad request"}', "bad-request"),
    ({"return": [READINGS.replace("100 71", "250 71") + f"{LINE:016b}"]}, "out-of-range"),
    ({"return": [READINGS.replace("100 71", "full 71") + f"{LINE:016b}"]}, "wrong-type"),
    (b'{"return":[false]}{"return":[true]}', "unasked-reply")])
def test_bad_reply_is_a_finding_and_the_link_stays_up(fieldcon, card, reply, finding):
    process = watch(fieldcon, card)
    once(card, "get", ["QAD"], reply)
    process.wait_line("finding", finding=finding)
    card.status = TEST
    process.wait_line("point", point="ups.status", value="CAL")
    assert {line["value"] for line in process.of("point", point="battery.charge")} == {100}
    assert len(card.server.connections) == 1


def test_nothing_more_is_asked_while_a_reply_is_late(fieldcon, card):
    process = watch(fieldcon, card)
    early = []

    def late(request, connection):
        card.override = lambda *_: None
        time.sleep(6)  # past the poll's own time-out
        connection.setblocking(False)
        try:
            early.append(connection.recv(100, socket.MSG_PEEK))
        except BlockingIOError:
            early.append(b"")
        connection.setblocking(True)
        card.status = TEST
    card.override = late
    process.wait_line("point", point="ups.status", value="CAL")
    assert early == [b""]


def test_replay_gives_the_values_of_the_live_run(fieldcon, server):
    card = Card(server, "hunter2")
    live = fieldcon.json("--record", "ups.jsonl", "get", card.url + "?password_env=PW", env=SECRET)
    replayed = fieldcon.json("--replay", "ups.jsonl", "watch")
    assert live.values and replayed.values.items() >= live.values.items(), replayed
    assert "hunter2" not in (fieldcon.home / "ups.jsonl").read_text()


def test_decode_explains_frames_offline(fieldcon):
    readings = json.dumps({"return": [f"{READINGS}{BATTERY:016b}"]})
    assert "on battery" in fieldcon.run("decode", "wlink", readings).out
    assert "turn the UPS off" in fieldcon.run("decode", "wlink", '{"cmd":["SOFF"]}').out
    login = fieldcon.run("decode", "wlink", '{"connect":1,"pass":"123456"}').out
    assert "log in" in login and "123456" not in login


@pytest.mark.parametrize("form", ["string", "list", "nested"])
def test_simulated_three_phase_ups_reads_in_each_form(fieldcon, sim, form):
    ups = sim("wlink", "phases=3", f"form={form}")
    result = fieldcon.json("get", ups.url, "input.L3-N.voltage", "output.phases", "ups.status")
    assert 200 < result.values["input.L3-N.voltage"] < 250, result
    assert (result.values["output.phases"], result.values["ups.status"]) == (3, "OL")


def test_simulated_ups_goes_off_and_on_or_says_that_it_cannot(fieldcon, sim):
    ups = sim("wlink")
    for action in "off", "on", "test-start", "test-stop", "off":
        assert fieldcon.json("do", ups.url, action, "-y").outcomes == ["confirmed"], action
    ups.tell("fault son-fails")
    assert fieldcon.json("do", ups.url, "on", "-y").outcomes == ["refused"]


def test_pane_shows_the_flow_and_never_an_old_one_as_current(console, card):
    terminal = console("-c", f"ups={card.url}?poll=0.2")
    terminal.see("links 1/1")
    terminal.send("7")
    terminal.see("223 V", r"──→.*──→", "on mains", r"Charge +100 %", "0000000000000011")
    card.status = BATTERY | MAINS_FAILED
    terminal.see("▲ Mains", r"✗.*──→", "discharging")
    card.override = lambda *_: b""
    terminal.gone("──→|discharging")


def test_pane_shows_another_type_of_device_as_items(console, server):
    card = Card(server, kind="thermometer@ayi9.com")
    card.items["temp"] = 21.5
    terminal = console("-c", f"room={card.url}?poll=0.2&stale_after=30")
    terminal.see("links 1/1")
    terminal.send("7")
    terminal.see("info")
    terminal.command("get room temp")
    terminal.see(r"temp.*21\.5")
    card.items["temp"] = 22.5
    terminal.see(r"temp.*22\.5")
