"""Brokers that are not a default Mosquitto: real ones where Debian has them, else a go-between."""
import collections
import contextlib
import glob
import json
import socket
import subprocess
import threading

import pytest

from gateway_peer import TO_ROBOTS, Gateway
from harness import PATIENCE, wait_for
from harness.broker import Nats, filters_of, split_packets
from pump_peers import MqttRtu

LONG = ["--timeout", str(PATIENCE)]
CONNECT, PUBLISH, SUBSCRIBE = 1, 3, 8
FROM_DEVICES = [
    "EC_GW/C2S/#", "/sys/+/+/telemetry/real_time_data", "/sys/+/+/telemetry/get_reply",
    "/sys/+/+/config/get_reply", "/sys/+/+/config/set_reply", "/sys/+/+/upgrade/progress",
    *(f"Topic/flexem/fbox/+/system/{name}"
      for name in ("MonitorData", "Taglist", "Topiclist", "Status", "AlarmEvent"))]
DOOR, ROBOT = "door:GW/5", "robot:5001/5"


@pytest.fixture
def nats(tmp_path, closing):
    return closing(Nats(tmp_path))


@pytest.fixture
def secured(make_broker, tmp_path):
    """Dynamic security. `ops` may subscribe within the given filters, and devices anywhere."""
    def role(name, filters):
        return {"rolename": name, "acls": [
            {"acltype": "subscribePattern", "topic": each, "allow": True} for each in filters]}

    def start(filters):
        path = tmp_path / "security.json"
        subprocess.run(["mosquitto_ctrl", "dynsec", "init", path, "ops", "hunter2"], check=True,
                       capture_output=True)
        path.write_text(json.dumps({
            "clients": [{**json.loads(path.read_text())["clients"][0],
                         "roles": [{"rolename": "ops"}]}],
            "roles": [role("ops", filters), role("all", ["#"])], "anonymousGroup": "devices",
            "groups": [{"groupname": "devices", "roles": [{"rolename": "all"}]}],
            "defaultACLAccess": {"publishClientSend": True, "publishClientReceive": True,
                                 "subscribe": False, "unsubscribe": True}}))
        plugin, = glob.glob("/usr/lib/*/mosquitto_dynamic_security.so")
        broker = make_broker(f"allow_anonymous true\nplugin {plugin}\n"
                             f"plugin_opt_config_file {path}")
        broker.account = broker.url.replace("//", "//ops:hunter2@")
        return broker
    return start


@pytest.fixture
def strict(server, broker, closing):
    """strict(rule) is the URL of a go-between. It passes on each packet for which
    rule(kind, packet) is None, and otherwise sends the rule's bytes and hangs up."""
    def start(rule):
        onward, unread = {}, collections.defaultdict(bytearray)

        def carry_back(connection):
            with contextlib.suppress(OSError):
                while data := onward[connection].recv(1 << 16):
                    connection.sendall(data)

        def greet(connection):
            onward[connection] = closing(socket.create_connection(("127.0.0.1", broker.port)))
            threading.Thread(target=carry_back, args=(connection,), daemon=True).start()

        def handle(connection, data):
            unread[connection] += data
            for packet in split_packets(unread[connection]):
                if (last_words := rule(packet[0] >> 4, packet)) is not None:
                    connection.sendall(last_words)
                    onward[connection].shutdown(socket.SHUT_RDWR)
                    raise ConnectionAbortedError
                onward[connection].sendall(packet)
        return f"mqtt://{server(handle, greet).address}"
    return start


def watching(fieldcon, url):
    watch = fieldcon.spawn("--json", "-c", url, "watch")
    watch.wait_line("link", state="up")
    return watch


def outcome(result):
    line, = result.of("outcome")
    return line["outcome"], line["detail"]


def jog(fieldcon, url):
    return fieldcon.json("-c", url, "-y", "do", ROBOT, "jog", "left", "0.2", *LONG)


def motions(gateway):
    """A stop, such as the last will, is no motion."""
    gateway.peer.sync()
    return [each for each in gateway.peer.seen(TO_ROBOTS)
            if each.json["DID"] == "16512" and each.json["DATA"] != "0"]


def test_account_that_hears_only_devices_works_and_says_what_it_misses(fieldcon, secured):
    broker = secured(FROM_DEVICES)
    gateway, rtu = Gateway(broker), MqttRtu(broker)
    watch = watching(fieldcon, broker.account)
    assert [line["finding"] for line in watch.of("finding")] == ["commands-unheard"]
    gateway.peer.publish("Topic/flexem/fbox/1001/system/MonitorData",
                         {"Data": [{"name": "level", "value": 7}]})
    rtu.report()
    watch.wait_line("point", point="level", value=7)
    watch.wait_line("point", device=rtu.id)
    doctor = fieldcon.json("-c", broker.account, "doctor", rtu.id, *LONG)
    assert doctor.status == 0 and "cannot hear" in doctor.of("row", step="subscribe")[0]["text"]
    result, detail = outcome(fieldcon.json("-c", broker.account, "-y", "do", DOOR, "open", *LONG))
    assert result == "confirmed" and "cannot hear" in detail


def test_account_that_hears_only_devices_can_jog(fieldcon, secured, sim):
    broker = secured(FROM_DEVICES)
    sim("gateway", f"broker={broker.url}", "changes=0")
    result, detail = outcome(fieldcon.json("-c", broker.account, "-y", "do", "robot:GW001/1", "jog",
                                           "right", "0.6", *LONG))
    assert result == "confirmed" and "At rest" in detail and "cannot hear" in detail


def test_bare_answer_counts_only_where_other_commands_would_be_heard(fieldcon, make_broker,
                                                                     tmp_path):
    """An acl_file grants every subscription, and then withholds the messages."""
    (tmp_path / "acl").write_text("topic readwrite #\nuser ops\ntopic read EC_GW/C2S/#\n"
                                  "topic write EC_GW/S2C/#\n")
    broker = make_broker(f"allow_anonymous true\nacl_file {tmp_path}/acl")
    gateway = Gateway(broker)
    gateway.answers[5] = lambda request: gateway.acknowledge(request, warning="1")
    heard, unheard = (outcome(fieldcon.json("-c", url, "-y", "do", DOOR, "open", *LONG))
                      for url in (broker.url, broker.url + "?username=ops"))
    assert heard[0] == "refused"
    assert unheard[0] == "unknown" and "may be to theirs" in unheard[1]


def test_only_a_repeat_is_acknowledged_where_the_platform_cannot_be_heard(fieldcon, secured):
    broker = secured(FROM_DEVICES)
    once, repeating = MqttRtu(broker, "once"), MqttRtu(broker, "repeating")
    watching(fieldcon, broker.account + "?ack=on")
    once.report()
    for count in 1, 2:
        repeating.report()
        repeating.report()
        repeating.peer.wait(repeating.base + "telemetry/result", count)
    assert once.got("telemetry/result") == []


def test_devices_that_cannot_be_heard_at_all_are_named_by_their_widest_filter(fieldcon, secured):
    broker = secured([each for each in FROM_DEVICES if "fbox" not in each and "set_" not in each])
    watch = watching(fieldcon, broker.account)
    text = watch.wait_line("finding", finding="subscription-refused")["text"]
    assert "fbox/+/system/+" in text and "config/set_reply" in text
    assert "MonitorData" not in text and "EC_GW" not in text


def test_refused_wildcard_costs_no_other_filter_even_after_a_restart(console, secured):
    broker = secured(["EC_GW/#", "/sys/#", "Topic/#"])
    terminal = console("-c", broker.account, size=(160, 24))
    terminal.see("links 1/1")
    terminal.command("subscribe '#'")
    terminal.see("refused the subscription to #", "narrower")
    broker.stop()
    terminal.see("links 0/1")
    broker.start()
    terminal.see("links 1/1")
    rtu = MqttRtu(broker)
    terminal.command(f"get {rtu.id} Ua")
    terminal.see("220.4")


def test_wildcard_that_makes_the_broker_hang_up_is_dropped(console, broker, strict):
    url = strict(lambda kind, packet:
                 b"" if kind == SUBSCRIBE and "#" in filters_of(packet)[1] else None)
    terminal = console("-c", url, size=(200, 24))
    terminal.see("links 1/1")
    terminal.command("subscribe '#'")
    terminal.send("0")
    terminal.see("subscribed to #, so that is dropped")
    wait_for(lambda: broker.log.read_text().count(" as fieldcon-") == 3)
    terminal.see("links 1/1")


@pytest.mark.parametrize("kind, extra", [("nats", "EC_GW/#"), ("nats", "+/+/+/GW001 +/+/C8/+"),
                                         ("broker", "+/+/+/GW001 +/+/C8/+")])
def test_overlapping_filters_double_neither_messages_nor_our_echo(request, fieldcon, console, sim,
                                                                  kind, extra):
    broker = request.getfixturevalue(kind)
    station = sim("gateway", f"broker={broker.url}", "changes=0")
    terminal = console("-c", broker.url, "-y", "--record", "all.jsonl", size=(160, 24))
    terminal.see("links 1/1")
    terminal.command("subscribe " + " ".join(f"'{each}'" for each in extra.split()))
    terminal.see("Subscribing")
    terminal.command("do door:GW001/5 open")
    terminal.see("confirmed")
    terminal.command("do robot:GW001/1 jog right 0.6")
    terminal.see("confirmed.*At rest")
    station.wait_line("event", what="stopped")
    terminal.stop()
    capture = (fieldcon.home / "all.jsonl").read_text()
    assert capture.count("EC_GW/S2C/C5/GW001") == capture.count("EC_GW/C2S/C5/GW001") == 1


def test_on_nats_a_pump_is_set_and_a_killed_jog_is_stopped_by_its_will(fieldcon, nats, sim):
    rtu = MqttRtu(nats)
    assert fieldcon.json("-c", nats.url, "-y", "set", rtu.id, "config.CycleSet=15",
                         *LONG).outcomes == ["confirmed"]
    station = sim("gateway", f"broker={nats.url}", "changes=0")
    process = fieldcon.spawn("-c", nats.url, "-y", "do", "robot:GW001/1", "jog", "left", "120")
    station.wait_line("event", what="moving")
    process.process.kill()
    assert station.wait_line("event", what="stopped")["slide"] > 0


def test_messages_come_whole_and_in_order_however_the_stream_is_cut(fieldcon, server):
    def packet(value):
        topic = b"Topic/flexem/fbox/1/system/MonitorData"
        body = (len(topic).to_bytes(2, "big") + topic
                + b'{"Data":[{"name":"n","value":%d}]}' % value
                + b" " * [0, 50, 200, 17000, 0, 40000, 0][value % 7])
        digits = [len(body) >> shift & 127 for shift in (0, 7, 14) if len(body) >> shift]
        return bytes([0x30, *(digit | 128 for digit in digits[:-1]), digits[-1]]) + body

    def handle(connection, data):
        if data[0] >> 4 == SUBSCRIBE:
            identifier, found = filters_of(data)
            return bytes([0x90, 2 + len(found)]) + identifier + bytes(len(found))
        return b"\x20\x02\x00\x00" if data[0] >> 4 == CONNECT else None
    peer = server(handle)
    watch = watching(fieldcon, f"mqtt://{peer.address}")
    ping_reply = b"\xd0\x00"
    for value in range(0, 60, 3):
        first, second, third = map(packet, range(value, value + 3))
        cut = 1 + value // 3
        peer.connections[0].sendall(first + ping_reply * (value % 2) + second + third[:cut])
        watch.wait_line("point", value=value + 1)
        peer.connections[0].sendall(third[cut:])
    watch.wait_line("point", value=59)
    assert [line["value"] for line in watch.of("point", point="n")] == list(range(60))


def test_no_packet_holds_more_than_eight_filters(fieldcon, broker, strict):
    url = strict(lambda kind, packet:
                 b"" if kind == SUBSCRIBE and len(filters_of(packet)[1]) > 8 else None)
    rtu = MqttRtu(broker, "P9")
    only = ",".join(f"pump:XTWSCLC/P{number}" for number in range(10))
    assert fieldcon.json("-c", f"{url}?only={only}", "get", rtu.id, "Ua").values == {"Ua": 220.4}


@pytest.mark.parametrize("refusal", [b"\x20\x02\x00\x02", b""])
def test_broker_that_wants_a_long_keepalive_says_so_and_nothing_moves(fieldcon, broker, strict,
                                                                      refusal):
    def rule(kind, packet):
        at = packet.find(b"MQTT") + 6
        keepalive = int.from_bytes(packet[at:at + 2], "big")
        return refusal if kind == CONNECT and keepalive < 30 else None
    url, gateway = strict(rule), Gateway(broker)
    assert "keepalive=60" in fieldcon.json("doctor", url, *LONG).of("row", result="fail")[0]["text"]
    result, detail = outcome(jog(fieldcon, url + "?keepalive=60"))
    assert result == "unreachable" and "keepalive of 5 s" in detail and not motions(gateway)


def test_jog_whose_second_connection_throws_off_the_first_moves_nothing(fieldcon, make_broker):
    broker = make_broker("allow_anonymous true\nuse_username_as_clientid true")
    open_peer = broker.peer
    broker.peer = lambda: open_peer(login=("gateway", None))
    gateway = Gateway(broker)
    result, detail = outcome(jog(fieldcon, broker.url + "?username=ops"))
    assert result == "unreachable" and "use_username_as_clientid" in detail
    assert not motions(gateway)


def test_forbidden_publish_that_closes_the_connection_is_named(fieldcon, broker, strict):
    url = strict(lambda kind, packet: b"" if kind == PUBLISH and b"/C5/" in packet else None)
    Gateway(broker)
    result, detail = outcome(fieldcon.json("-c", url, "-y", "do", DOOR, "open", *LONG))
    assert result == "unknown" and "EC_GW/S2C/C5/GW" in detail and "access list" in detail


def test_user_name_with_signs_of_a_url_has_a_key_of_its_own(fieldcon, make_broker, tmp_path):
    name = "hub.test/console@plant/?api-version=2021-04-12&x=%41"
    subprocess.run(["mosquitto_passwd", "-b", "-c", tmp_path / "users", name, "hunter2"],
                   check=True)
    broker = make_broker(f"password_file {tmp_path}/users")
    site = fieldcon.write("site.ini", f"[broker cloud]\nurl = {broker.url}\nusername = {name}\n"
                          "password_env = PW\n")
    watch = fieldcon.spawn("--json", "-s", site, "watch", env={"PW": "hunter2"})
    watch.wait_line("link", state="up")
