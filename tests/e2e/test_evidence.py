"""`evidence`, and the night that the demo brings."""
import datetime
import html.parser
import json

import pytest

from captures import report
from harness import wait_for

SCRIPT = "<script>alert(1)</script>"


class Night:
    """Two runs of a console, with a gap between them."""

    def __init__(self, fieldcon, broker, console):
        self.fieldcon, self.peer = fieldcon, broker.peer()
        fieldcon.write("east.ini", f"[broker]\nurl = {broker.url}\npoll = 0\n"
                       "[device lift]\nid = pump:P/1\n[device other]\nid = pump:P/2\n"
                       "[device gate]\nid = door:GW/5\n")
        screen = self.open(console)
        self.peer.publish(*report(Ua=2201, Ub=2301))
        self.badge("张三", "4711")
        self.hear(screen, 221.1)
        self.since = datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(seconds=.002)
        wait_for(lambda: datetime.datetime.now(datetime.timezone.utc) > self.since)
        topic, payload = report(Ua=1999)
        self.peer.publish(topic.replace("/1/", "/2/"), payload)
        self.badge("李四", "4712")
        self.hear(screen, 222.2, Remark=SCRIPT)
        self.close(screen)
        screen = self.open(console)
        self.hear(screen, 223.3)
        self.close(screen)

    def open(self, console):
        screen = console("-s", "east.ini")
        screen.see("links 1/1")
        screen.send("3")
        return screen

    def close(self, screen):
        screen.send("q")
        screen.wait()

    def hear(self, screen, volts, **values):
        self.peer.publish(*report(Ua=round(volts * 10), **values))
        screen.see(str(volts))

    def badge(self, name, number):
        record = {"ID": "5", "VALUE": "0", "NAME": name, "PID": number, "MODE": "1",
                  "TIME_DEV": f"2026-3-1 07:30:{number[2:]}"}
        self.peer.publish("EC_GW/C2S/C9/GW",
                          json.dumps({"DEVICE_ID": "GW", "DID": "16554", "DATA": [record]}))

    def cut(self, name, *words):
        result = self.fieldcon.json("-s", "east.ini", "evidence", name, *words,
                                    "--since", self.since.isoformat(timespec="milliseconds"))
        assert result.status == 0, result
        return (self.fieldcon.home / name).read_text()


@pytest.fixture
def night(fieldcon, broker, console):
    return Night(fieldcon, broker, console)


def test_a_capture_replays_alone_with_its_state_and_no_other_device(fieldcon, night):
    text = night.cut("lift.jsonl", "lift")
    assert "P/2" not in text and "EC_GW" not in text
    lines = fieldcon.json("--replay", "lift.jsonl", "watch", "lift").of("point", quality="good")
    assert [line["value"] for line in lines if line["point"] == "Ua"] == [221.1, 222.2, 223.3]
    assert [line["value"] for line in lines if line["point"] == "Ub"] == [230.1]
    result = fieldcon.run("-s", "east.ini", "evidence", "none.jsonl", "lfit")
    assert result.status == 2 and "lfit" in result.err
    assert "is a site file" in fieldcon.run("-s", "east.ini", "evidence", "east.ini").err


def test_a_door_brings_its_gateway_and_names_can_be_left_out(fieldcon, night):
    def people(name):
        return [row["person"] for row in fieldcon.json("--replay", name, "watch", "gate").lines
                if "person" in row]

    assert "张三" in night.cut("named.jsonl", "gate") and people("named.jsonl") == ["李四"]
    assert "李四" in night.cut("named.html", "gate")
    for name in ("bare.jsonl", "bare.html"):
        text = night.cut(name, "gate", "--anonymous")
        assert "EC_GW/C2S/C9/GW" in text and "P/1" not in text
        assert not any(word in text for word in ("张三", "李四", "u674e", '4711"', "4712&", '4712"'))
    assert people("bare.jsonl") == ["***"]


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes).get("class")))

    def handle_data(self, data):
        self.text += data


def test_a_page_has_the_gap_the_chart_and_the_frames_as_text(night):
    page = Page(night.cut("lift.html", "lift"))
    assert {("tr", "gap"), ("rect", "gap"), ("path", "line")} <= set(page.tags)
    assert "221.1 … 223.3 V" in page.text and "230.1 V" in page.text and "199.9" not in page.text
    assert SCRIPT in page.text and ("script", None) not in page.tags


def test_devices_that_appear_within_the_period_keep_their_names_and_link(fieldcon, night):
    result = fieldcon.run("-s", "east.ini", "evidence", "two.jsonl", "lift", "other",
                          "--since", "1h")
    assert result.status == 0, result
    lines = [json.loads(line) for line in (fieldcon.home / "two.jsonl").read_text().splitlines()]
    first = next(at for at, line in enumerate(lines) if line["type"] == "frame")
    assert any(line.get("state") == "up" for line in lines[:first])
    heard = fieldcon.json("--replay", "two.jsonl", "watch").of("point", point="Ua", quality="good")
    assert [(line["device"], line["value"]) for line in heard[:3]] == [
        ("lift", 220.1), ("lift", 221.1), ("other", 199.9)]


def test_the_demo_has_a_night_in_which_a_pump_tripped(fieldcon, console):
    screen = console("demo", size=(120, 40), env={"TZ": zone_where_it_is_noon()})
    screen.see("lift-1")
    screen.send(":evidence night.html lift-1 --since 01:30 --until 03:30\r")
    screen.see("Wrote night.html")
    text = Page((fieldcon.home / "night.html").read_text()).text
    story = ["02:13:00", "running → fault", "wet-well-high", "above 6 m", "another client"]
    assert all(words in text for words in story), text[:3000]


def test_the_night_has_its_own_devices_and_its_outage(console):
    screen = console("demo", size=(120, 40), env={"TZ": zone_where_it_is_noon()})
    screen.see("lift-2")
    screen.send(":at end\r")
    screen.see("PAST")
    screen.send(":at 02:14\r")
    screen.see("Pumps 1 ")
    screen.send(":events --since 02:32 --until 02:34\r")
    screen.see("link down")


def zone_where_it_is_noon():
    return f"XXX{datetime.datetime.now(datetime.timezone.utc).hour - 12:+d}"
