"""The FBox, against each sample message of the vendor's document."""
import base64
import gzip
import json
import threading
import time
import zlib

import pytest

from harness import wait_for

SN = "300216080083"
BOX = f"fbox:{SN}"
SYSTEM = f"Topic/flexem/fbox/{SN}/system/"
DATA = """{ "Time":"2018-4-10 12:13:43", "Data":[ {"name":"温度","value":"-2.6"},
    {"name":"电磁阀","value":"on"}, {"name":"气泵","value":"off"} ] }"""
TAG_LIST = '{"Version":1, "list":[ {"name":"#1c"}, {"name":"temp"}, {"name":"gate"} ]}'
TOPIC_LIST = """{"topicVer":1,"topicList":[ {"topicname":"WriteData","type":"sub"},
    {"topicname":"MDPCS","type":"sub"}, {"topicname":"MonitorData","type":"pub"}]}"""
COMMANDS = ("WriteData", "Pause", "MDataPubCycle", "MDPCS", "Reboot")


class Box:
    """Answers as the document says, 50 tags to a message. `fixed` holds answers given verbatim."""

    def __init__(self, broker, fieldcon):
        self.broker, self.fieldcon, self.peer = broker, fieldcon, broker.peer()
        self.tags = [["水温报警阈值", "75"], ["#1c", "1"], ["flow rate", "2.5"]]
        self.status = {"Pause": "Disable", "MDataPubCycle ": 10}
        self.fixed, self.encoding, self.lying = {}, "utf-8", False
        self.peer.on(SYSTEM + "+", self.handle)

    def send(self, name, payload):
        text = payload if isinstance(payload, str) else json.dumps(payload, ensure_ascii=False)
        self.peer.publish(SYSTEM + name, text.encode(self.encoding))

    def send_tags(self, name, key):
        for at in range(0, len(self.tags), 50):
            self.send(name, {key: [{"name": tag, "value": value}
                                   for tag, value in self.tags[at:at + 50]]})

    def handle(self, message):
        name, text = message.topic.split("/")[-1], message.payload.decode(self.encoding, "replace")
        asked = text if name == "GetInfo" else name
        if name in COMMANDS:
            return self.lying or self.obey(name, text)
        if name not in ("GetInfo", "MDataPubNow"):
            return
        if asked in self.fixed:
            return self.fixed[asked] and self.send(*self.fixed[asked])
        if asked == "MDataPubNow":
            return self.status["Pause"] == "Enable" or self.send_tags("MonitorData", "Data")
        if asked == "Taglist":
            return self.send_tags("Taglist", "list")
        self.send("Status", {key: self.status[key] for key in self.status if key.strip() == asked})

    def obey(self, name, text):
        if name == "WriteData":
            entry = json.loads(text)["Data"][0]
            next(tag for tag in self.tags if tag[0] == entry["name"])[1] = entry["value"]
        elif name == "Pause":
            self.status["Pause"] = text
        elif name == "MDataPubCycle":
            self.status["MDataPubCycle "] = int(text) or 10

    @property
    def commands(self):
        self.peer.sync()
        return [(each.topic.split("/")[-1], each.payload.decode(self.encoding))
                for each in self.peer.seen(SYSTEM + "+") if each.topic.endswith(COMMANDS)]

    def run(self, command, *words):
        return self.fieldcon.json("-y", "-c", self.broker.url, command, BOX, *words)


@pytest.fixture
def box(broker, fieldcon):
    return Box(broker, fieldcon)


def watching(fieldcon, url, *options):
    watch = fieldcon.spawn("--json", "-c", url, *options, "watch")
    watch.wait_line("link", state="up")
    return watch


def test_sample_data_gives_numbers_and_texts(box):
    box.fixed["MDataPubNow"] = ("MonitorData", DATA)
    result = box.run("get")
    assert (result.status, result.values) == (0, {"温度": -2.6, "电磁阀": "on", "气泵": "off"})
    assert result.of("point")[0]["device_time"].startswith("2018-04-10T12:13:43")


def test_sample_lists_are_rows_whatever_the_case_of_their_topic(box):
    box.fixed = {"Taglist": ("taglist", TAG_LIST), "Topiclist": ("TopicList", TOPIC_LIST)}
    assert [row["name"] for row in box.run("do", "tags").of("row")] == ["#1c", "temp", "gate"]
    assert [(row["name"], row["direction"]) for row in box.run("do", "topics").of("row")] == [
        ("WriteData", "sub"), ("MDPCS", "sub"), ("MonitorData", "pub")]


def test_sample_status_gives_the_boxs_own_points(box):
    box.fixed = {"Pause": ("Status", '{"Pause":"Enable"}'),
                 "MDataPubCycle": ("Status", '{"MDataPubCycle ":10}')}
    assert box.run("get", "box.paused", "box.cycle").values == {"box.paused": True, "box.cycle": 10}


@pytest.mark.parametrize("words, outcome, sent", [
    ("set 水温报警阈值=80.0", "confirmed",
     ("WriteData", '{"Version":10,"Data":[{"name":"水温报警阈值","value":"80.0"}]}')),
    ("set #1c=off", "confirmed",
     ("WriteData", '{"Version":10,"Data":[{"name":"#1c","value":"0"}]}')),
    ("do pause", "confirmed", ("Pause", "Enable")),
    ("do resume", "confirmed", ("Pause", "Disable")),
    ("do cycle 30", "confirmed", ("MDataPubCycle", "30")),
    ("set box.cycle=0", "confirmed", ("MDataPubCycle", "0")),
    ("do cycle 10 #1c 水温报警阈值", "sent",
     ("MDPCS", '{"cycle":10,"num":2,"item":["#1c","水温报警阈值"]}')),
    ("do reboot", "sent", ("Reboot", "True")),
])
def test_each_command_goes_once_as_in_the_document(box, words, outcome, sent):
    result = box.run(*words.split())
    assert (result.outcomes, box.commands) == ([outcome], [sent]), result
    assert all(message.qos == 0 for message in box.peer.seen(SYSTEM + "+"))
    late = box.broker.peer()
    late.sync()
    assert not late.seen(SYSTEM + "+")


def test_name_goes_back_in_the_encoding_that_it_came_in(box):
    box.encoding = "gbk"
    assert box.run("set", "水温报警阈值=80").outcomes == ["confirmed"]
    assert "水温报警阈值".encode("gbk") in box.peer.wait(SYSTEM + "WriteData")[0].payload


@pytest.mark.parametrize("words, named", [
    ("set flowrate=1", '"flow rate"'), ("set twin=1", "two tags"), ("set #1c=high", "number"),
    ("set #1c=0 absent=1", "absent"), ("do cycle 5 twin", "two tags"), ("do cycle 5 no", '"no"'),
    ("do cycle 1.5", "whole seconds"), ("set box.cycle=-1", "0..86400"), ("get absent", "absent"),
])
def test_bad_input_is_refused_by_name_and_nothing_is_written(box, words, named):
    box.tags += [["twin", "1"], ["twin", "2"]]
    result = box.run(*words.split())
    assert (result.status, box.commands) == (2, [])
    assert named in result.out.replace("\\", "") + result.err


@pytest.mark.parametrize("words", ["set #1c=0", "do pause"])
def test_box_that_ignores_a_command_is_a_mismatch(box, words):
    box.lying = True
    result = box.run(*words.split(), "--timeout", 4)
    assert (result.outcomes, len(box.commands)) == (["mismatch"], 1), result


def test_silent_box_is_unreachable_before_a_write_and_unknown_after(box):
    box.peer.on(SYSTEM + "WriteData", lambda _: box.fixed.update(MDataPubNow=None, Taglist=None))
    box.lying = True
    assert box.run("set", "#1c=0", "--timeout", 4).outcomes == ["unknown"]
    result = box.run("set", "#1c=0", "--timeout", 2)
    assert (result.outcomes, len(box.commands)) == (["unreachable"], 1)
    assert "fbox_prefix" in result.out


@pytest.mark.parametrize("before, after, outcome, text", [
    ("75", "123456792.000000", "confirmed", "123456792"),
    ("123456792", "123456792", "mismatch", "still reads"),
    ("75", None, "unknown", "no value"),
], ids=["rounded to a float", "not moved", "bad"])
def test_read_back_tells_a_rounded_value_from_an_unwritten_one(box, before, after, outcome, text):
    box.lying, box.tags = True, [["total", before]]
    box.peer.on(SYSTEM + "WriteData", lambda _: setattr(box, "tags", [["total", after]]))
    result = box.run("set", "total=123456789", "--timeout", 4)
    assert result.outcomes == [outcome] and text in result.out, result


def changes_only(box):
    box.send("MonitorData", {"Data": [{"name": "#1c", "value": "1"}]})


def test_box_that_sends_only_changes_shows_every_tag_and_again_after_a_pause(console, box):
    screen = console(box.broker.url)
    screen.see("links 1/1")
    changes_only(box)
    screen.send("6")
    screen.see(r"flow rate +2\.5 ")
    for action, shown in (("pause", r"flow rate +2\.5.*stale"), ("resume", "resume: confirmed")):
        screen.command(f"do {action}")
        screen.see(r"\[y/N\]")
        screen.send("y")
        screen.see(shown)
    screen.gone("stale")


def test_tag_sent_only_on_change_is_asked_for_after_a_silence(fieldcon, box):
    watch = fieldcon.spawn("--json", "-c", box.broker.url + "?poll=3&stale_after=1", "watch", BOX)
    watch.wait_line("point", point="flow rate", quality="stale")
    box.tags[2][1] = "9"
    changes_only(box)
    watch.wait_line("point", point="flow rate", value=9, quality="good")


def test_another_clients_command_makes_the_boxs_own_point_stale(fieldcon, box):
    watch = watching(fieldcon, box.broker.url)
    box.send("Status", {"Pause": "Enable", "MDataPubCycle": 10})
    box.send("Pause", "Disable")
    box.send("MDataPubCycle", "60")
    for point in ("box.paused", "box.cycle"):
        watch.wait_line("point", point=point, quality="stale")


def test_box_tab_says_which_way_each_topic_goes(console, box):
    box.fixed["Topiclist"] = ("Topiclist", TOPIC_LIST)
    screen = console(box.broker.url)
    screen.see("links 1/1")
    changes_only(box)
    screen.send("6")
    screen.see("3 tags")
    screen.send("\t")
    screen.see("Pause +off", "WriteData +to the box", "MonitorData +from the box")


def test_get_says_that_the_box_is_paused(box):
    box.status["Pause"] = "Enable"
    result = box.run("get")
    assert result.status == 4 and "is paused and" in result.out + result.err


def test_five_thousand_tags_are_merged_from_their_parts(box):
    box.tags = [[f"tag {n}", str(n)] for n in range(5000)]
    assert box.run("get", "tag 4999", "--timeout", 30).values == {"tag 4999": 4999}
    rows = box.run("do", "tags", "--timeout", 30).of("row")
    assert len(rows) == 5000 and not any(row["doubled"] for row in rows)


def test_doubled_tag_has_no_good_value_until_it_is_renamed(fieldcon, box):
    box.tags = [["a", "1"], ["a", "2"], ["b", "3"]]
    result = box.run("get", "a", "b")
    assert result.status == 4
    assert [line["quality"] for line in result.of("point")] == ["bad", "good"]

    watch = fieldcon.spawn("--json", "-c", box.broker.url + "?poll=1", "watch", BOX)
    watch.wait_line("finding")
    box.send("MonitorData", {"Data": [{"name": "a", "value": "7"}]})
    assert watch.wait_line("point", point="a", value=7)["quality"] == "bad"
    box.tags = [["a", "1"], ["c", "2"], ["b", "3"]]

    def is_good():
        box.send("MonitorData", {"Data": [{"name": "a", "value": "8"}]})
        return any((line["value"], line["quality"]) == (8, "good") for line in watch.of("point"))
    wait_for(is_good)


def test_tag_with_an_equals_sign_is_written_once_it_is_known(console, box):
    box.tags = [["mode", "1"], ["mode=auto", "0"]]
    screen = console("-y", "-c", box.broker.url)
    screen.see("links 1/1")
    screen.command(f"get {BOX} mode")
    screen.see("mode +1")
    screen.command(f"set {BOX} mode=auto=5")
    screen.see("confirmed")
    assert box.tags == [["mode", "1"], ["mode=auto", "5"]]


def test_missing_value_is_bad_and_a_malformed_message_changes_nothing(fieldcon, box):
    watch = watching(fieldcon, box.broker.url)
    box.send("MonitorData", {"data ": [{"Name": "a", "Value": "007"}, {"name": "b"},
                                       {"name": "c", "value": None}]})
    box.send("MonitorData", '{"Data":[{"name":"a","value":"1"},')
    watch.wait_line("finding", lambda line: "not valid JSON" in line["text"])
    assert [(line["value"], line["quality"]) for line in watch.of("point")] == [
        ("007", "good"), (None, "bad"), (None, "bad")]


@pytest.mark.parametrize("name, payload, text", [
    ("Status", {"Pause": "Enable"}, "paused"),
    ("Taglist", {"list": [{"name": "a"}, {"name": "a"}]}, "two tags"),
    ("MonitorData", {"Data": [{"name": "a", "value": "1"}] * 2}, "two tags"),
    ("MonitorData", DATA, "behind"),
    ("Status", {"MDataPubCycle": "soon"}, "whole number"),
], ids=["paused", "doubled in the list", "doubled in the data", "drift", "wrong type"])
def test_finding_is_raised_and_not_for_a_healthy_box(fieldcon, box, name, payload, text):
    watch = watching(fieldcon, box.broker.url)
    now = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime())
    for _ in range(2):
        box.send("Taglist", {"list": [{"name": f"t{n}"} for n in range(50)]})
        box.send("Status", {"Pause": "Disable"})
    box.send("MonitorData", {"Time": now, "Data": [{"name": "last", "value": "1"}]})
    box.send("Taglist", TAG_LIST)
    box.send(name, payload)
    assert text in watch.wait_line("finding")["text"]


def test_alarm_event_raises_an_alarm_until_it_recovers(fieldcon, box):
    watch = watching(fieldcon, box.broker.url)
    event = {"time": "2018-4-10 12:13:43", "name": "水温", "content": "水温过高", "value": "91"}
    box.encoding = "gbk"
    box.send("AlarmEvent", {"AlarmType": "AlarmEvent", **event})
    box.send("AlarmEvent", {"AlarmType": "AlarmRecover", **event})
    wait_for(lambda: len(watch.of("alarm")) == 2, lambda: repr(watch))
    assert [line["state"] for line in watch.of("alarm")] == ["raised", "cleared"]
    assert "水温过高" in watch.of("alarm")[0]["text"]


def test_retained_reboot_is_an_alarm_and_is_left_alone(fieldcon, box):
    box.peer.publish(SYSTEM + "Reboot", "True", retain=True)
    box.peer.sync()
    watch = watching(fieldcon, box.broker.url)
    assert SYSTEM + "Reboot" in watch.wait_line("alarm")["text"]
    watch.wait_line("finding", finding="retained-reboot")
    watch.stop()
    assert box.commands == [("Reboot", "True")]


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zlib.compress])
def test_flat_payload_gives_tags_and_never_its_passwords(fieldcon, broker, pack):
    url = broker.url + "?data_topic=plant/{sn}/data"
    watch = fieldcon.spawn("--json", "-c", url, "--record", "all.jsonl", "watch", "--frames")
    watch.wait_line("link", state="up")
    payload = pack(json.dumps({"flexem_timestamp": int(time.time()), "level": 3.5, "run": True,
                               "flexem_mqtt_password": "hunter2"}).encode())
    broker.peer().publish(f"plant/{SN}/data", payload)
    watch.wait_line("point", device=BOX, point="run")
    assert watch.stop().values == {"level": 3.5, "run": True}
    kept = watch.out + (fieldcon.home / "all.jsonl").read_text()
    assert "***" in kept
    for form in ("hunter2", payload.hex(), payload.hex(" ").upper(),
                 base64.b64encode(payload).decode()):
        assert form not in kept


@pytest.mark.parametrize("declared", [False, True])
def test_flat_box_takes_typed_writes_on_its_own_topic(fieldcon, broker, declared):
    peer, tags = broker.peer(), {"level": 3.5, "run": True}
    peer.on("down", lambda message: tags.update(message.json))
    peer.on(SYSTEM + "MDataPubNow", lambda _: peer.publish("up", tags))
    site = fieldcon.write("site.ini", f"[broker main]\nurl = {broker.url}\n"
                          + f"[device plc]\nid = {BOX}\n" * declared
                          + "data_topic = up\nwrite_topic = down\n")
    result = fieldcon.json("-y", "-s", site, "set", BOX, "level=4", "run=off")
    assert result.outcomes == ["confirmed"] * 2, result
    assert [each.payload for each in peer.seen("down")] == [b'{"level":4}', b'{"run":false}']


@pytest.mark.parametrize("option, query", [
    ("firmware=old", ""), ("compress=gzip", ""), ("prefix=acme/plc", "?fbox_prefix=acme/plc")])
def test_simulated_boxes_are_read_and_written(fieldcon, sim, option, query):
    url = sim("fbox", option).url + query
    assert fieldcon.json("-y", "-c", url, "set", BOX, "水温报警阈值=81").outcomes == ["confirmed"]
    values = fieldcon.json("-c", url, "get", BOX).values
    assert (values["水温报警阈值"], values["batch"]) == (81, "007")


@pytest.mark.parametrize("topic, payload, meaning", [
    (SYSTEM + "MonitorData", DATA, "温度=-2.6"),
    (SYSTEM + "WriteData", '{"Version":10,"Data":[{"name":"阈值","value":"80.0"}]}',
     "write 阈值=80.0"),
    (SYSTEM + "MDPCS", '{"cycle":10,"num":10,"item":["ItemName1"]}', "every 10 s: ItemName1"),
    (SYSTEM + "Pause", "Enable", "pause publishing"),
    (SYSTEM + "Pause", '"Enable"', "without quotes"),
    (SYSTEM + "Reboot", "", "reboot"),
    (SYSTEM + "GetInfo", "Taglist", "ask for: Taglist"),
    (SYSTEM + "Status", '{"MDataPubCycle ":10}', "every 10 s"),
    ("plant/data", '{"flexem_timestamp":1523333623,"level":3.5}', "tags (1): level=3.5"),
])
def test_decode_explains_a_message(fieldcon, topic, payload, meaning):
    assert meaning in fieldcon.json("decode", "mqtt", topic, payload).of("frame")[0]["text"]


def test_parts_that_come_slowly_are_all_waited_for(fieldcon, sim):
    url = sim("fbox", "tags=120", "gap=0.7", "cycle=3600").url
    result = fieldcon.json("-c", url, "get", BOX)
    assert (result.status, len(result.values), result.err) == (0, 120, "")


def test_the_end_of_an_earlier_round_is_not_taken_for_the_whole(box):
    def answer(_):
        box.send("MonitorData", {"Data": [{"name": "t59", "value": "1"}]})
        later.start()

    box.tags = [[f"t{n}", "1"] for n in range(60)]
    box.fixed.update(MDataPubNow=None, Taglist=None)
    later = threading.Timer(1, box.send_tags, ["MonitorData", "Data"])
    box.peer.on(SYSTEM + "MDataPubNow", answer)
    assert len(box.run("get").values) == 60


@pytest.mark.parametrize("sent, status", [(50, 4), (119, 0)])
def test_get_says_which_listed_tags_did_not_come(box, sent, status):
    box.tags = [[f"t{n}", "1"] for n in range(120)]
    box.fixed["MDataPubNow"] = None
    box.peer.on(SYSTEM + "MDataPubNow", lambda _: [box.send("MonitorData", {"Data": [
        {"name": f"t{n}", "value": "1"} for n in range(at, min(at + 50, sent))]})
        for at in range(0, sent, 50)])
    result = box.run("get")
    assert (result.status, len(result.values)) == (status, sent)
    assert f"{120 - sent} of the 120 listed tags" in result.err


def test_one_bad_value_costs_no_neighbour(box):
    box.tags = []
    box.fixed["MDataPubNow"] = ("MonitorData", '{"Data":[{"name":"a","value":nan},'
                                '{"name":"b","value":"-1.#IND"},{"name":"c","value":"C:\\q"},'
                                '{"name":"温度","value":"2"}]}\0')
    assert [line["quality"] for line in box.run("get").of("point")] == ["bad"] * 3 + ["good"]
