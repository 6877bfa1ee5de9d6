"""From a simulated device's trouble to its finding or alarm, live and again in the replay."""
import pytest

from harness import wait_for


def raised(output):
    return {(line["device"], line["alarm" if line["type"] == "alarm" else "finding"])
            for line in output.of("finding") + output.of("alarm", state="raised")}


def has(output, name):
    return any(each.startswith(name) for _, each in raised(output))


@pytest.mark.parametrize("kind, fault, name", [
    ("wlink", "mains-fail", "on-battery"),
    ("wlink", "battery-low", "battery-low"),
    ("relay", "bad-checksum", "bad-checksum"),
    ("relay", "bad-length", "bad-length"),
])
def test_trouble_is_raised_only_once_it_begins(fieldcon, sim, kind, fault, name):
    device = sim(kind)
    watch = fieldcon.spawn("--json", "--record", "a.jsonl", "watch", device.url + "?poll=0.3")
    point = "ups.status" if kind == "wlink" else "out.1"
    wait_for(lambda: len(watch.of("point", point=point)) >= 3, "three healthy readings")
    assert not raised(watch)
    device.tell(f"fault {fault}")
    wait_for(lambda: has(watch, name), lambda: repr(watch))
    assert raised(watch.stop()) <= raised(fieldcon.json("--replay", "a.jsonl", "watch"))


@pytest.mark.parametrize("firmware, fault, name", [
    ("new", "paused", "paused"),
    ("new", "doubled", "doubled-tag"),
    ("old", "overheat", "alarm-event"),
])
def test_trouble_of_a_box_is_raised_only_once_it_begins(fieldcon, sim, broker, firmware, fault,
                                                        name):
    box = sim("fbox", f"broker={broker.url}", f"firmware={firmware}", "cycle=1")
    watch = fieldcon.spawn("--json", "-c", broker.url + "?poll=1", "--record", "a.jsonl", "watch",
                           box.device)
    wait_for(lambda: len(watch.of("point", point="pressure")) >= 2, "two healthy readings")
    assert not raised(watch)
    box.tell(f"fault {fault}")
    wait_for(lambda: has(watch, name), lambda: repr(watch))
    assert raised(watch.stop()) <= raised(fieldcon.json("--replay", "a.jsonl", "watch"))
