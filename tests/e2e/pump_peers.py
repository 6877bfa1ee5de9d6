"""Scripted pump RTUs, with the quirks of the published firmware."""
import json
import re
import time

READINGS = {
    "CurrentLiquidLevel": 32, "OpenLiquidLevel": 20, "AddLiquidLevel": 45, "StopLiquidLevel": 10,
    "PumpStatus": 1, "RunTime": 45, "Ua": 2204, "Ub": 2210, "Uc": 2198, "Ia": 121, "Ib": 123,
    "Ic": 119, "InstantFlow": 482, "SystemStatus": 2, "FaultAlarm": 0, "COD": 23,
}


def tokens(value):
    return 1 + sum(1 + tokens(each) for each in value.values()) if isinstance(value, dict) else 1


class MqttRtu:
    """`ignored` holds the topics that it does not answer."""

    def __init__(self, broker, name="JS", late=False):
        self.name, self.late = name, late
        self.id, self.base = f"pump:XTWSCLC/{name}", f"/sys/XTWSCLC/{name}/"
        self.config = {
            "CycleSet": 12, "AcquisitionSet": 3, "AutoControlSet": 0, "AIPSet": "192.0.2.1",
            "APortSet": 8080, "BIPSet": "192.0.2.2", "BPortSet": 8080, "Rssi": 21,
            "version": "1.0.1"}
        self.readings, self.taken = dict(READINGS), time.time() - 30
        self.ignored, self.code, self.steps = set(), 200, [1, 2, 200]
        self.obeys = self.samples = self.installs = self.stamps = True
        self.stored, self.defers = {}, late
        self.peer = broker.peer()
        self.peer.on(self.base + "#", self.receive)

    def spell(self, key):
        return key[0].lower() + key[1:] if self.late else key

    def send(self, tail, retain=False, **members):
        identity = {"productKey": "XTWSCLC", "deviceCode" if self.late else "deviceId": self.name}
        self.peer.publish(self.base + tail, {**identity, **members}, retain)

    def sample(self):
        stamp = str(int(self.taken)) if self.late else int(self.taken * 1000)
        return {"data": self.readings, **({"timeStamp": stamp} if self.stamps else {})}

    def boot(self):
        self.config.update(self.stored)
        self.stored = {}

    def report(self, retain=False):
        self.send("telemetry/real_time_data", retain, **self.sample())

    def got(self, tail):
        self.peer.sync()
        return [message.json for message in self.peer.seen(self.base + tail)]

    def receive(self, message):
        tail = message.topic[len(self.base):]
        handler = getattr(self, tail.replace("/", "_"), None)
        if not handler or tail in self.ignored:
            return
        request = message.json
        if (request.get("deviceCode" if self.late else "deviceId") == self.name
                and request.get("id") and tokens(request) <= (32 if self.late else 20)):
            handler(request)

    def telemetry_get(self, request):
        self.send("telemetry/get_reply", **{"requestId ": request["id"]}, **self.sample())

    def config_get(self, request):
        self.send("config/get_reply", status=200, requestId=request["id"],
                  data={self.spell(key): str(value) for key, value in self.config.items()})

    def config_set(self, request):
        for key in self.config:
            if self.obeys and self.code == 200 and self.spell(key) in request["data"]:
                self.stored[key] = request["data"][self.spell(key)]
        if self.late:
            self.stored.pop("AutoControlSet", None)
        if not self.defers or self.spell("Restart") in request["data"]:
            self.boot()
        if self.samples:
            self.taken = time.time()
            self.readings["PumpStatus"] = 2 if self.config["AutoControlSet"] == "1" else 1
        self.send("config/set_reply", requestId=request["id"], code=self.code, data={})

    def upgrade_update(self, request):
        if self.installs and self.steps[-1] > 0:
            self.config["version"] = request["data"]["version"]
        for step in self.steps:
            echo = {} if step == 200 else {"requestId": request["id"]}
            self.send("upgrade/progress", params={"step": str(step), "desc": "进度"}, **echo)


class AtRtu:
    """Its `handle` serves the `server` fixture. It echoes, and logs between its lines."""
    BARE = {"SENSORHVER": "V1.00", "SENSORSVER": "V2.01", "RSSI": "21"}
    UART = {"VARIABLE": "", "VARIABLECNT": "0", "BAUDRATE": "9600", "WORDLENGTH": "8",
            "PARITY": "0", "STOPBITS": "1", "SLAVERADDR": "0x01", "FUNCTION": "0x03",
            "STARTADDR": "", "LENGTH": ""}

    def __init__(self, **lists):
        """`lists` are those that a later build adds, such as TYPE=""."""
        self.UART = {**self.UART, **lists}
        self.lists = {"VARIABLE", "STARTADDR", "LENGTH", *lists}
        self.reset()
        self.values.update(CLIENTID="0000000077", CYCLE="10", AIP="192.0.2.1")
        self.commands, self.input, self.obeys, self.refused = [], b"", True, "^$"
        self.silent, self.unheard = False, "^$"
        now = time.time()
        self.records = [{"ts": time.strftime("%Y%m%d%H%M%S", time.gmtime(now - 300 * n)),
                         **READINGS, "Ua": 2204 + n, "time": n} for n in range(3)]

    def reset(self):
        self.values = {"CLIENTID": "0000000000", "AIP": "0.0.0.0", "APORT": "0", "BIP": "0.0.0.0",
                       "BPORT": "0", "ACQUISITION": "5", "CYCLE": "30"}
        self.values.update({f"UART{n}{key}": value
                            for n in "1234" for key, value in self.UART.items()})

    @property
    def writes(self):
        return [each for each in self.commands
                if not re.search(r"\?$|DATARD|SETTINGINF|VER$|RSSI", each)]

    def handle(self, connection, data):
        *lines, self.input = (self.input + data).split(b"\r\n")
        output = ""
        for line in map(bytes.decode, lines):
            self.commands.append(line)
            if self.silent or line == "AT+RESTART" or re.search(self.unheard, line):
                continue
            name, _, value = line[3:].partition("=")
            answer = None if re.search(self.refused, line) else self.answer(name.upper(), value)
            output += f"{line}\r\n\x1b[32m[I/main] busy\x1b[0m\r\n"
            output += "\r\nERROR\r\n" if answer is None else f"{answer}\r\nOK\r\n"
        return output.encode()

    def line(self, name):
        end = "" if name[5:] in self.lists - {"VARIABLE"} and not self.values[name] else "\r\n"
        return f"+{name.replace('FUNCTION', 'SLAVERADDR')}: {self.values[name]}{end}"

    def answer(self, name, value):
        if name == "DATARD":
            return f"+DATARD: {''.join(map(json.dumps, self.records[int(value):][:1]))}\r\n"
        if name in self.BARE:
            return f"+{name}: {self.BARE[name]}\r\n"
        if name.endswith("SETTINGINF"):
            return "".join(self.line(name[:5] + key) for key in self.UART)
        if name.endswith("?") and name[:-1] in self.values:
            return self.line(name[:-1])
        if name in ("CLR", "DEFT"):
            if self.obeys:
                self.records.clear() if name == "CLR" else self.reset()
            return ""
        return self.store(name, value) if name in self.values and value else None

    def store(self, name, value):
        if (name[5:] in self.lists
                and value.count(",") + 1 != int(self.values[name[:5] + "VARIABLECNT"])):
            return None
        if self.obeys:
            self.values[name] = value
        return ""
