"""The FBox's newer firmware: templates on topics that the installer chose."""
import time

import pytest

SN = "300216080083"
BOX = f"fbox:{SN}"
TOPICS = "data_topic=up&write_topic=down&reply_topic=reply"


class Newer:
    """Reports when fieldcon asks in the document's way, to save waiting for a cycle."""

    def __init__(self, broker, fieldcon):
        self.broker, self.fieldcon, self.peer = broker, fieldcon, broker.peer()
        self.data = {"level": 3.5, "run": True, "batch": "12", "lost": None}
        self.answer = lambda order: self.reply(order, 200)
        self.peer.on(f"Topic/flexem/fbox/{SN}/system/MDataPubNow", lambda _: self.report())
        self.peer.on("down", lambda message: self.answer(message.json))

    def report(self):
        if self.data:
            self.peer.publish("up", {"flexem_timestamp": int(time.time()), **self.data})

    def reply(self, order, code, topic="reply"):
        self.peer.publish(topic, {**order, "flexem_error_code": str(code)})

    @property
    def orders(self):
        self.peer.sync()
        return [{key: value for key, value in each.json.items() if key != "flexem_message_id"}
                for each in self.peer.seen("down")]

    def run(self, command, *words, topics=TOPICS):
        return self.fieldcon.json("-y", "-c", f"{self.broker.url}?{topics}", command, BOX, *words)

    def watch(self, topics):
        watch = self.fieldcon.spawn("--json", "-c", f"{self.broker.url}?{topics}", "watch")
        watch.wait_line("link", state="up")
        return watch


@pytest.fixture
def box(broker, fieldcon):
    return Newer(broker, fieldcon)


@pytest.mark.parametrize("template, prefix, write", [
    ("nested", "plc.", "down"), ("list", "", "down"), ("flat", "", "up")])
def test_each_template_is_read_and_written(fieldcon, sim, template, prefix, write):
    topics = ["data_topic=up", f"write_topic={write}"]
    box = sim("fbox", "firmware=flat", "cycle=1", "plc=0", f"template={template}", *topics)
    result = fieldcon.json("-y", "-c", f"{box.url}?{'&'.join(topics)}", "set", BOX,
                           f"{prefix}气泵=on", f"{prefix}batch=008")
    assert [line["detail"] for line in result.of("outcome", outcome="confirmed")] == [
        f"{prefix}气泵=on", f"{prefix}batch=008"], result


def test_simulated_box_gives_its_facts_and_obeys(fieldcon, sim):
    box = sim("fbox", "firmware=flat", "data_topic=up", "write_topic=down", "reply_topic=reply")
    url = f"{box.url}?{TOPICS}"
    result = fieldcon.json("-c", url, "get", BOX, "box.signal", "box.version.fds", "box.latitude")
    assert result.values == {"box.signal": 4, "box.version.fds": "2310", "box.latitude": 31.25}
    assert fieldcon.json("-y", "-c", url, "do", BOX, "cycle", "0.5").outcomes == ["accepted"]
    assert len(fieldcon.json("-c", url, "do", BOX, "tags", "--timeout", 5).of("row")) == 12


@pytest.mark.parametrize("words, order", [
    ("pause", {"flexem_pause": True}), ("resume", {"flexem_pause": False}),
    ("cycle 30", {"flexem_push_interval": 30000}), ("reboot", {"flexem_reboot": True}),
    ("push-mode change", {"flexem_push_mode": "change"})])
def test_command_goes_once_and_its_result_is_no_more_than_accepted(box, words, order):
    assert (box.run("do", *words.split()).outcomes, box.orders) == (["accepted"], [order])


@pytest.mark.parametrize("words, code, text", [
    ("do pause", 429, "too frequent"), ("set level=4", 460, "bad parameter")])
def test_error_result_is_refused_in_words(box, words, code, text):
    box.answer = lambda order: box.reply(order, code)
    result = box.run(*words.split())
    assert result.outcomes == ["refused"] and text in result.out


def test_another_commands_result_is_not_ours(box):
    box.answer = lambda order: box.reply({"flexem_message_id": "theirs"}, 200)
    assert box.run("do", "pause", "--timeout", 1.5).outcomes == ["unknown"]


@pytest.mark.parametrize("after, outcome", [("silence", "accepted"), ("old value", "mismatch"),
                                            ("stored report", "accepted")])
def test_result_that_repeats_a_write_confirms_nothing(box, after, outcome):
    def answer(order):
        box.reply(order, 200, "up")
        if after != "old value":
            box.data = None
        if after == "stored report":
            box.peer.publish("up", {"flexem_timestamp": 1523333623, "level": 4})
    box.answer = answer
    assert box.run("set", "level=4", "--timeout", 3).outcomes == [outcome]


def test_our_own_write_on_a_shared_topic_confirms_nothing(box):
    result = box.run("set", "level=4", "--timeout", 3, topics="data_topic=up&write_topic=up")
    assert result.outcomes == ["mismatch"]


@pytest.mark.parametrize("words, named", [
    ("set level=high", "number"), ("set run=2", "on or off"), ("set lost=1", "type"),
    ("do cycle 5 level", "single tags"), ("do cycle 0.1", "0.5")])
def test_value_of_another_type_is_not_sent(box, words, named):
    result = box.run(*words.split())
    assert (result.status, box.orders) == (2, []) and named in result.out + result.err


def test_write_takes_the_form_of_its_own_template(box):
    box.answer = lambda order: box.data.update(order["set"])
    topics = 'data_topic=up&write_topic=down&write_template={"set":{{name}:{value}}}'
    assert box.run("set", "batch=13", "run=0", topics=topics).outcomes == ["confirmed"] * 2
    assert box.orders == [{"set": {"batch": "13"}}, {"set": {"run": False}}]
    result = box.run("set", "run=1", topics=topics[:-1])
    assert result.status == 2 and "write_template" in result.err


def test_get_waits_for_every_data_topic(box):
    box.data = {"level": 1}
    result = box.run("get", "--timeout", 2, topics="data_topic=up,%20slow")
    assert (result.status, result.values) == (4, {"level": 1}) and "slow" in result.err
    box.peer.on("up", lambda _: box.peer.publish("slow", {"total": 9}))
    result = box.run("get", "--timeout", 2, topics="data_topic=up,%20slow")
    assert (result.status, result.values) == (0, {"level": 1, "total": 9})


def test_messages_are_known_by_their_keys_and_boxes_by_their_serial(box):
    watch = box.watch("data_topic=up&alarm_topic=alarm")
    for topic, state in (("up", "alarm"), ("alarm", "restore")):
        box.peer.publish(topic, {"flexem_sn": SN, "flexem_alarm": state, "d": {"heat": 91}})
    box.peer.publish("up", {"flexem_sn": SN, "flexem_error_code": 400, "heat": 5})
    box.peer.publish("up", {"flexem_sn": 338221114635, "flexem_wireless": "3", "heat": 20})
    watch.wait_line("point", device="fbox:338221114635", point="heat")
    assert [(line["device"], line["state"]) for line in watch.of("alarm")] == [
        (BOX, "raised"), (BOX, "cleared")]
    assert "heat=91" in watch.of("alarm")[0]["text"] and "400" in watch.of("event")[-1]["text"]
    assert not watch.of("point", device=BOX, point="heat")
    assert watch.of("point", point="box.signal")[0]["value"] == 3


def test_pause_that_the_box_calls_done_makes_its_tags_stale(box):
    watch = box.watch(TOPICS)
    box.report()
    box.peer.publish("down", {"flexem_pause": True, "flexem_message_id": 7})
    watch.wait_line("point", point="box.paused", value=True)
    watch.wait_line("point", point="level", quality="stale")


def test_box_tab_shows_signal_and_versions(console, sim):
    box = sim("fbox", "firmware=flat", "cycle=1")
    screen = console(box.url + "?data_topic=fbox/{sn}/data&write_topic=fbox/{sn}/write")
    screen.send("6")
    screen.see("12 tags")
    screen.send("\t")
    screen.see("Signal strength +4", r"MQTT client version +1\.2\.9", "/write +to the box")


@pytest.mark.parametrize("payload, meaning", [
    ('{"flexem_error_code":460,"flexem_message_id":5}', "460, bad parameter; "),
    ('{"flexem_pause":true}', "command: pause=true"),
    ('{"flexem_alarm":"restore","heat":60}', "alarm recovered: heat=60"),
    ('{"flexem_info_type":"status","flexem_password":"hunter2"}', "password=***")])
def test_decode_explains_a_message(fieldcon, payload, meaning):
    assert meaning in fieldcon.json("decode", "mqtt", "plant/up", payload).of("frame")[0]["text"]


def test_a_comma_alone_is_part_of_a_topic(box):
    box.data = {"level": 1}
    box.peer.on("up", lambda _: box.peer.publish("hall,east", {"total": 9}))
    assert box.run("get", topics="data_topic=hall,east").values == {"total": 9}
