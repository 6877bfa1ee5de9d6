"""Any MQTT topic: `topics`, the Topics pane, and topic:PATH as a device."""
import threading

import pytest

from harness import wait_for
from harness.terminal import DOWN, ENTER, ESC, RIGHT
from test_blackbox import now, unpacked
from test_brokers import secured, strict  # noqa: F401


@pytest.fixture
def chatter(broker):
    """What is put in this dictionary is published ten times a second."""
    peer, messages, done = broker.peer("test/none"), {}, threading.Event()

    def talk():
        while not done.wait(0.1):
            for topic, payload in list(messages.items()):
                peer.publish(topic, payload)

    thread = threading.Thread(target=talk)
    thread.start()
    yield messages
    done.set()
    thread.join()


def retain(broker, topic, payload):
    peer = broker.peer()
    peer.publish(topic, payload, retain=True)
    peer.sync()
    return peer


def test_topics_lists_what_is_heard_and_names_the_mend(fieldcon, broker, chatter):
    retain(broker, "plant/state", "on")
    box = "acme/300216080083/system/MonitorData"
    chatter.update({"plant/1": {"a": 1}, box: {"Data": []}})
    listed = fieldcon.json("-c", broker.url, "--timeout", "1.5", "topics")
    rows = {row["topic"]: row for row in listed.of("row")}
    assert listed.status == 0 and set(rows) == {"plant/state", "plant/1", box}
    assert (rows["plant/state"]["messages"], rows["plant/state"]["retained"]) == (1, True)
    assert rows["plant/1"]["messages"] > 1 and rows["plant/1"]["retained"] is False
    assert "fbox_prefix=acme/ " in listed.of("finding")[0]["text"]
    mended = fieldcon.spawn("--json", "-c", broker.url + "?fbox_prefix=acme/", "--timeout", "1.5",
                            "devices")
    narrow = fieldcon.json("-c", broker.url, "--timeout", "1", "topics", "+/state")
    assert [row["topic"] for row in narrow.of("row")] == ["plant/state"]
    assert [row["id"] for row in mended.wait().of("row")] == ["fbox:300216080083"]


def test_a_topic_is_a_device_for_get_check_alarms_and_replays(fieldcon, broker, chatter):
    retain(broker, "kept@home", "5")
    chatter.update({"tele/a": {"ENERGY": {"Power": 42}}, "tele/b": "9", "tele/c": "1"})
    site = fieldcon.write("site.ini", (
        f"[broker main]\nurl = {broker.url}\n[device meter]\nid = topic:tele/a\n"
        "[alarm hot]\ndevice = topic:tele/b\npoint = value\nabove = 8\n"))
    kept = fieldcon.spawn("--json", "-c", broker.url, "--timeout", "2", "get", "topic:kept@home")
    got = fieldcon.json("-s", site, "get", "meter")
    assert (got.status, got.values) == (0, {"ENERGY.Power": 42})
    points = fieldcon.write("list.csv", "device,point,expect\nmeter,ENERGY.Power,40..45\n"
                                        "topic:tele/c,value,2\n")
    checked = fieldcon.json("-s", site, "check", points)
    assert [row["result"] for row in checked.of("check")] == ["pass", "fail"], checked
    watcher = fieldcon.spawn("--json", "-s", site, "--record", "run.jsonl", "watch")
    watcher.wait_line("alarm", device="topic:tele/b")
    watcher.wait_line("point", device="meter")
    assert {line["device"] for line in watcher.stop().of("point")} == {"meter", "topic:tele/b"}
    assert fieldcon.json("--replay", "run.jsonl", "get", "topic:tele/b").values == {"value": 9}
    assert kept.wait().status == 4 and kept.of("point", value=5, quality="retained")


def test_the_pane_hears_all_when_asked_and_keeps_only_what_is_pinned(fieldcon, broker, console):
    peer = retain(broker, "zone/state", "ready")
    screen = console("-c", broker.url, size=(120, 30))
    screen.see("links 1/1")
    screen.command("topics")
    screen.see("Only the topics of devices", "No message has come")
    screen.send("#")
    screen.see("Also subscribed to #", r"state +R +1 ")
    peer.publish("air/1", {"co2": 410, "fan": "slow"})
    peer.publish("air/1", {"co2": 415, "lamp": True})
    peer.publish("private/1", {"who": "nobody-chose-this"})
    screen.see(r"- air +2 ", "private")
    screen.send(DOWN * 2)
    screen.see(r"\* +co2 +415 +410", r"\+ +lamp +on", r"- +fan +slow")
    screen.send(RIGHT + "p")
    screen.see("Points on the watch list: 1")
    screen.command("get topic:private/1 who")
    screen.see(r"who.*nobody-chose-this")
    peer.publish("private/1", {"who": "nor-this"})
    peer.publish("air/1", {"co2": 777})
    screen.see("777")
    moment = now()
    screen.send("t")
    screen.see(r"\[Trend\]")
    screen.send(ESC)
    screen.see("Also subscribed to #")
    screen.command("unsubscribe")
    screen.see("Only the topics of devices")

    def heard(number):
        peer.publish(f"probe{number}", "1")
        peer.publish("air/1", {"co2": number})
        screen.see(rf"co2 +{number}")
        return f"probe{number}" in screen.text

    # The broker ends the subscription a moment after the console says so.
    assert not all(heard(number) for number in range(880, 888))
    assert not heard(888)
    screen.send("a")
    screen.see("New alarm rule", "topic:air/1")
    screen.send(ESC)
    screen.gone("New alarm rule")
    wait_for(lambda: "888" in unpacked(fieldcon), "the black box")
    assert "private/1" not in unpacked(fieldcon)
    past = fieldcon.json("-c", broker.url, "--at", moment, "get", "topic:air/1", "co2")
    assert past.values == {"co2": 777}


def test_a_new_rule_and_a_checkout_each_open_their_topic(fieldcon, broker, chatter, console):
    chatter.update({"hot": "9", "gate": {"open": False}})
    screen = console("-c", broker.url, size=(120, 30))
    screen.see("links 1/1")
    screen.command("alarm heat device=topic:hot point=value above=8")
    screen.see("1 alarm")
    points = fieldcon.write("list.csv", "device,point,expect\ntopic:gate,open,on\n")
    screen.command(f"checkout {points}")
    screen.see("gate.*open.*off")
    chatter["gate"] = {"open": True}
    screen.see("✓")


def test_the_demo_has_another_makers_sensor(console):
    screen = console("demo", size=(120, 40))
    screen.see("energy")
    screen.command("pane sensors")
    screen.see(r"ENERGY.Power +4\d\d", "topic:tele/cabinet/SENSOR")
    screen.command("topics tele/#")
    screen.see("Also subscribed to tele/#")
    screen.send("/sensor/status" + ENTER)
    screen.see("retained, of unknown age", "value +online")


def test_a_refusal_asks_for_a_narrower_filter(fieldcon, console, secured):  # noqa: F811
    broker = secured(["EC_GW/#", "/sys/#", "Topic/#", "tele/#"])
    retain(broker, "tele/kept", "1")
    for command in ["topics"], ["get", "topic:other"]:
        refused = fieldcon.run("-c", broker.account, "--timeout", "2", *command)
        assert refused.status == 1 and "refused the subscription" in refused.err
    screen = console("-c", broker.account, size=(160, 24))
    screen.see("links 1/1")
    screen.send("B#")
    screen.see("refused the subscription to #", "^ ?:topics .FILTER")
    screen.send("tele/#" + ENTER)
    screen.see(r"kept +R")


def test_a_topic_at_which_the_broker_hangs_up_is_given_up(console, broker, strict):  # noqa: F811
    retain(broker, "allowed", "17")
    screen = console("-c", strict(lambda kind, packet: b"" if b"forbidden" in packet else None),
                     size=(160, 24))
    screen.see("links 1/1")
    screen.command("get topic:forbidden")
    screen.see("links 0/1")
    screen.see("links 1/1")
    screen.command("topics allowed")
    screen.see(r"allowed +R")
