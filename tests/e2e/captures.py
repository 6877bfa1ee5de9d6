"""Writes captures by hand, from docs/capture.md, so that a test can pass hours in no time."""
import datetime
import json

START = datetime.datetime(2026, 3, 1, 7, 30, tzinfo=datetime.timezone.utc)
BROKER = "mqtt://192.0.2.20:1883"


def stamp(seconds):
    moment = START + datetime.timedelta(seconds=seconds)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def report(device="1", **values):
    """The topic and the payload of a pump's report. Levels are in tenths of a metre."""
    return (f"/sys/P/{device}/telemetry/real_time_data",
            json.dumps({"deviceId": device, "data": values}))


class Capture:
    """One link, which is up from the start. Times are in seconds."""

    def __init__(self, url=BROKER, name="main", **options):
        self.lines = [{"type": "capture", "version": 1, "time": stamp(0)}]
        self.add(0, "link", link=1, url=url, name=name, options=options)
        self.started = False

    def add(self, at, kind, **keys):
        self.lines.append({"type": kind, "time": stamp(at), "at": round(at * 1000), **keys})
        return self

    def rule(self, name="high", device="pump:*", point="CurrentLiquidLevel", **keys):
        return self.add(0, "rule", name=name, device=device, point=point, **keys)

    def state(self, at, state, **keys):
        self.started = True
        return self.add(at, "state", link=1, state=state, **keys)

    def frame(self, at, direction="in", **keys):
        if not self.started:
            self.state(0, "up")
        return self.add(at, "frame", link=1, direction=direction, **keys)

    def publish(self, at, topic, text, **keys):
        return self.frame(at, topic=topic, text=text, **keys)

    def level(self, at, metres, device="1", **keys):
        topic, payload = report(device, CurrentLiquidLevel=round(metres * 10))
        self.publish(at, topic, payload, **keys)
        return self

    def until(self, at):
        return self.add(at, "mark")

    @property
    def text(self):
        return "".join(json.dumps(line, separators=(",", ":")) + "\n" for line in self.lines)

    def save(self, fieldcon):
        return fieldcon.write("made.jsonl", self.text)

    def watch(self, fieldcon, *args):
        result = fieldcon.json("--replay", self.save(fieldcon), "watch", *args)
        assert result.status == 0, result
        return result
