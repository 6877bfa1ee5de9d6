"""The simulators, asked with the vendors' own samples and no driver in between."""
import gzip
import hashlib
import json
import os
import select
import socket
import urllib.request
from pathlib import Path

import pytest

from harness import PATIENCE, free_port, wait_for

PUMP = "/sys/XTWSCLC/JS/"
IDENTITY = {"productKey": "XTWSCLC", "deviceId": "JS", "OperationDate": 1581930841000}
BOX = "Topic/flexem/fbox/300216080083/system/"


@pytest.fixture
def dial(closing):
    def connect(simulator):
        host, port = simulator.url.split("//")[1].split(":")
        return closing(socket.create_connection((host, int(port)), PATIENCE))
    return connect


def read(connection, count):
    data = b""
    while len(data) < count and (chunk := connection.recv(count - len(data))):
        data += chunk
    return data.hex(" ")


def exchange(connection, request, count):
    connection.sendall(bytes.fromhex(request))
    return read(connection, count)


def say(connection, request):
    connection.sendall(json.dumps(request).encode())
    return json.loads(connection.recv(4096))


def ask(peer, topic, request, reply):
    before = len(peer.seen(reply))
    peer.publish(topic, request)
    return peer.wait(reply, before + 1)[before]


@pytest.mark.parametrize("args, advice", [
    (["relais"], '"relay"'),
    (["relay", "output=3"], '"outputs"'),
    (["relay", "outputs=99"], "1..32"),
    (["relay", "outputs"], "KEY=VALUE"),
    (["relay", "listen=here"], "127.0.0.1:2000"),
    (["relay", "fault=lyin"], '"lying"'),
    (["pump", "id=JS"], "sim pump help"),
    (["fbox", "broker=http://127.0.0.1"], "mqtt://HOST"),
])
def test_a_mistake_is_refused_with_advice(fieldcon, args, advice):
    result = fieldcon.run("sim", *args)
    assert result.status == 2 and advice in result.err


def test_a_broker_that_is_not_there_is_unreachable(fieldcon):
    url = f"mqtt://127.0.0.1:{free_port()}"
    result = fieldcon.run("--timeout", "0.3", "sim", "pump", f"broker={url}")
    assert result.status == 3 and url in result.err


def test_the_manual_names_every_option_fault_and_control(fieldcon):
    manual = (Path(__file__).parents[2] / "docs/simulators.md").read_text()
    kinds = [row["kind"] for row in fieldcon.json("sim").of("row")]
    assert len(kinds) == 9
    for kind in kinds:
        for row in fieldcon.json("sim", kind, "help").of("row"):
            name = row["word"].removeprefix("fault ").replace("=", " ").split()[0]
            assert f"`{name}" in manual, (kind, name)


def test_a_bad_control_line_or_the_end_of_input_does_not_end_it(sim, dial):
    board = sim("relay", "firmware=old")
    board.send("input 9 on")
    board.send("input 3 on")
    board.process.stdin.close()
    wait_for(lambda: len(board.answers()) == 2)
    assert [answer.split(":")[0] for answer in board.answers()] == ["error", "ok"]
    assert exchange(dial(board), "02 00 00 00 00 00 00", 12).endswith("08 04 00 00 00")


def test_relay_greets_and_answers_as_in_the_document(sim, dial):
    board = sim("relay", "layout=document", "outputs=32")
    link = dial(board)
    assert [read(link, size)[:2] for size in (12, 12, 13)] == ["02", "01", "08"]
    exchange(link, "03 00 00 00 00 05 00 20 06 00 00 00", 12)
    assert exchange(link, "25 00 00 00 00 02 00 00 00", 12) == "25 00 00 00 00 05 00 20 07 00 00 00"
    board.wait_line("event", text="output 1 on", output=1, on=True)


def test_relay_stores_the_documents_timer_and_sums_its_payloads(sim, dial):
    timer = "05 00 03 02 71 07 1d 07 1e 00 71 07 1d 08 00 00 05 00 00 00 3c 00 00 00 00"
    link = dial(sim("relay"))
    read(link, 37)
    assert exchange(link, "22 00 00 00 00 00 00", 27) == (
        "22 00 00 01 14 00 5a c0 a8 01 f9 ff ff ff 00 c0 a8 01 01 c0 a8 01 01 d0 07 50 00")
    assert exchange(link, "07 00 00 00 00 00 00 01 00", 7) == "07 00 00 01 00 00 00"
    assert exchange(link, "07 00 00 10 FF 00 00 00 00 " + timer, 7) == "07 00 00 11 00 00 00"
    assert exchange(link, "06 00 00 00 00 00 00", 9).endswith("00 00"), "not yet committed"
    assert exchange(link, "07 00 00 20 00 00 00", 7) == "07 00 00 21 00 00 00"
    assert exchange(link, "06 00 00 00 00 00 00", 9) == "06 00 00 01 02 00 01 01 00"
    assert exchange(link, "06 00 00 10 00 00 00", 32) == "06 00 00 11 19 00 a2 " + timer
    assert exchange(link, "06 00 00 10 00 00 00", 32).startswith("06 00 00 10 19")


def test_relay_takes_one_command_for_each_read(sim, dial):
    link = dial(sim("relay", "firmware=old"))
    exchange(link, "25 00 00 00 02 00 00 00 00 25 00 00 00 02 00 00 01 00", 12)
    assert exchange(link, "01 00 00 00 00 00 00", 12).endswith("10 01 00 00 00")


def test_relay_input_rule_drives_an_output(sim, dial):
    board = sim("relay", "firmware=old")
    exchange(dial(board), "2A 00 00 00 09 00 00 01 05 00 0a 00 00 00 00 01", 16)
    board.tell("input 2 on")
    board.wait_line("event", text="output 2 on")


def test_relay_web_page_switches_and_reads(sim):
    url = sim("relay-http").url.replace("relay+", "") + "/cgi-bin/io_request.cgi?"
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for query, status in [("ID=2&Command=On", "request ok,set ID=2 On"),
                          ("Command=On&ID=3", "failed!"),
                          ("queryallout=x", "request ok,io=0100000000000000")]:
        assert f"status={status}<" in opener.open(url + query).read().decode("gb2312")


@pytest.mark.parametrize("auth", ["sha1", "sha1-hex", "sha256", "sha256-hex"])
def test_wlink_takes_the_answer_to_its_newest_challenge(sim, dial, auth):
    def proof(challenge):
        inner = hashlib.new(auth.split("-")[0], b"123456")
        start = inner.hexdigest().encode() if auth.endswith("-hex") else inner.digest()
        return hashlib.new(inner.name, start + challenge.encode()).hexdigest()

    link = dial(sim("wlink", f"auth={auth}"))
    first, second = say(link, {"connect": 1}), say(link, {"get": ["info"]})
    assert first["answer"] == second["answer"] == "404 auth required"
    third = say(link, {"connect": 1, "auth": proof(first["challenge"])})
    assert third["answer"] == "405 auth error"
    assert say(link, {"connect": 1, "auth": proof(third["challenge"])}) == {"answer": "200 OK"}
    assert say(link, {"get": ["brand", "other"]}) == {"return": ["STK", False]}


def test_wlink_answers_only_the_searches_that_fit(sim):
    host, port = sim("wlink").of("link")[0]["discovery"].split(":")
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.settimeout(PATIENCE)
        probe.sendto(b'{"search":1,"uid":"other@ayi9.com","seq":9}', (host, int(port)))
        probe.sendto(b'{"search":1,"type":"ups@ayi9.com","seq":10}', (host, int(port)))
        report = json.loads(probe.recv(1500))
    assert (report["report"], report["seq"], report["uid"]) == (1, 10, "12345678@ayi9.com")


def test_ups_status_shows_a_mains_failure(sim, dial):
    link = dial(sim("wlink", "fault=mains-fail"))
    say(link, {"connect": 1})
    fields = say(link, {"get": ["QAD"]})["return"][0].split()
    assert (len(fields), fields[0], fields[22]) == (23, "(0", "0000000010000100")


def test_at_port_wants_the_count_before_the_lists(sim):
    port = os.open(sim("at", "echo=off").url.removeprefix("at://"), os.O_RDWR | os.O_NOCTTY)

    def command(line):
        reply = b""
        os.write(port, line.encode() + b"\r\n")
        while not reply.endswith((b"OK\r\n", b"ERROR\r\n")):
            assert select.select([port], [], [], PATIENCE)[0]
            reply += os.read(port, 4096)
        return reply.decode()

    assert "ERROR" in command("At+uart2variable=temperature,CODvalue")
    assert "OK" in command("At+uart2variablecnt=2")
    assert "OK" in command("At+uart2variable=temperature,CODvalue")
    settings = command("At+uart2settinginf")
    assert "+UART2VARIABLE: temperature,CODvalue" in settings
    assert settings.count("SLAVERADDR") == 2
    assert "ERROR" in command("At+Rssi?")
    os.close(port)


def test_pump_drops_a_request_with_too_many_tokens_or_the_other_dialects_key(sim, broker):
    pump, peer = sim("pump", f"broker={broker.url}"), broker.peer()
    five = dict.fromkeys(["CycleSet", "AcquisitionSet", "APortSet", "BPortSet", "Restart"], 5)
    peer.publish(PUMP + "config/set", {**IDENTITY, "id": "1", "data": five})
    peer.publish(PUMP + "config/get", {"productKey": "XTWSCLC", "deviceCode": "JS", "id": "2"})
    peer.publish(PUMP + "config/set", {**IDENTITY, "id": "3", "data": {"cycleSet": 40}})
    reply = ask(peer, PUMP + "config/get", {**IDENTITY, "id": "4"}, PUMP + "config/get_reply").json
    assert (reply["requestId"], reply["data"]["CycleSet"]) == ("4", 30)
    assert [(each.json["requestId"], each.json["code"])
            for each in peer.seen(PUMP + "config/set_reply")] == [("3", 200)]
    pump.wait_line("event", text="dropped: wrong identity")


def test_pump_repeats_its_oldest_report_until_it_is_acknowledged(sim, broker):
    peer, topic = broker.peer(), PUMP + "telemetry/real_time_data"
    pump = sim("pump", f"broker={broker.url}", "platform=off", "backlog=2", "report=1h")
    pump.tell("report")
    pump.tell("report")
    oldest = peer.wait(topic, 2)[0].json["timeStamp"]
    assert peer.seen(topic)[1].json["timeStamp"] == oldest
    peer.publish(PUMP + "telemetry/result", {**IDENTITY, "code": 200})
    wait_for(lambda: peer.seen(topic)[-1].json["timeStamp"] == oldest + 30 * 60 * 1000)


def test_old_fbox_speaks_gbk_and_reboots_on_an_empty_message(sim, broker):
    box, peer = sim("fbox", f"broker={broker.url}", "firmware=old"), broker.peer()
    write = '{"Version":10,"Data":[{"name":"水温报警阈值","value":"20.0"}]}'
    alarm = ask(peer, BOX + "WriteData", write.encode("gbk"), BOX + "AlarmEvent")
    assert json.loads(alarm.payload.decode("gbk"))["name"] == "水温"
    peer.publish(BOX + "Reboot", "")
    box.wait_line("event", text="rebooting")


def test_fbox_sends_fifty_tags_at_most_in_a_message(sim, broker):
    peer = broker.peer()
    sim("fbox", f"broker={broker.url}", "tags=120", "compress=gzip")
    messages = peer.wait(BOX + "MonitorData", 3)[:3]
    assert [len(json.loads(gzip.decompress(each.payload))["Data"])
            for each in messages] == [50, 50, 20]


@pytest.fixture
def robot(sim, broker):
    sim("gateway", f"broker={broker.url}", "unit_time=0")
    peer = broker.peer()

    def request(did, data="2"):
        message = {"DEVICE_ID": "GW001", "ID": "1", "DID": str(did), "DATA": data}
        return ask(peer, "EC_GW/S2C/C8/robot", message, "EC_GW/C2S/C8/robot").json["DATA"]
    return request


def test_a_robot_moves_until_it_is_stopped(robot):
    assert robot(16512, "1") == "200"
    wait_for(lambda: int(robot(16515)["slide"]) < 14900)
    assert robot(16515)["speed"] != "0"
    assert robot(16512, "0") == "200"
    assert robot(16515)["speed"] == "0"


def test_an_inspecting_robot_refuses_to_jog_and_keeps_its_results(robot):
    assert robot(16504, "1")["jobId"] == "-2"
    job = robot(16504, "268")["jobId"]
    assert (robot(16502), robot(16512, "1"), robot(16505)) == ("1", "-1", "0")
    assert robot(16507, job)["result"][-1]["unitStatus"] == "已取消"
    unit, job = robot(16514, "175").split(";")
    wait_for(lambda: robot(16506)["jobStatus"] == "0")
    assert (unit, robot(16507, job)["conclusion"]) == ("175", ["温度异常"])


JUNK = [b"", b"\x00\xff\x1b", b"[]", b"null", b'{"data":[1],"Data":7,"item":{"a":[]}}', b"{" * 99]


@pytest.mark.parametrize("kind, topics, question, answer", [
    ("pump", [PUMP + tail for tail in ("config/set", "upgrade/update", "telemetry/result")],
     (PUMP + "config/get", {**IDENTITY, "id": "1"}), PUMP + "config/get_reply"),
    ("fbox", [BOX + name for name in ("WriteData", "MDPCS", "MDataPubCycle", "Pause")],
     (BOX + "GetInfo", "Pause"), BOX + "Status"),
    ("gateway", [f"EC_GW/S2C/C{number}/GW001" for number in (5, 7, 12)] + ["EC_GW/S2C/C8/robot"],
     ("EC_GW/S2C/C1/GW001", {"DEVICE_ID": "GW001"}), "EC_GW/C2S/C1/GW001"),
])
def test_junk_changes_nothing_and_it_still_answers(sim, broker, kind, topics, question, answer):
    device, peer = sim(kind, f"broker={broker.url}", "still=on"), broker.peer()
    for topic in topics:
        for junk in JUNK:
            peer.publish(topic, junk)
    assert ask(peer, *question, answer).json
    assert {line["what"] for line in device.of("event")} <= {"dropped", "acknowledged", "topology"}
