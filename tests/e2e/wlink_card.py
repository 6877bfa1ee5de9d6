"""A scripted wlink device that answers with the vendor's samples and a real card's strings."""
import hashlib
import json

RTD = "(hw V3.01 ss650 220 220 3.0 50 12 1/1 500"
READINGS = "(223 0 0 50.0 0.0 0.0 0.0 0 219 0 0 49.9 0.0 0.0 0.0 30 0 0 13.0 0 100 71 "
LINE, BATTERY, TEST, STANDBY = 3, 4, 5, 1
MUTED, LOW, MAINS_FAILED, OVERLOAD = 1 << 4, 1 << 6, 1 << 7, 1 << 8
EFFECTS = {"SON": LINE, "SOFF": STANDBY, "T": TEST, "TL": TEST, "CT": LINE,
           "BZON": LINE, "BZOFF": LINE | MUTED}


def digest(method, password, challenge):
    algorithm, _, as_hex = method.partition("-")
    inner = hashlib.new(algorithm, password.encode())
    inner = inner.hexdigest().encode() if as_hex else inner.digest()
    return hashlib.new(algorithm, inner + challenge.encode()).hexdigest()


class Card:
    """`override(request, connection)` may answer first: a dict, bytes, or None to pass."""

    def __init__(self, server, password=None, method="plain", kind="ups@ayi9.com"):
        self.password, self.method, self.kind = password, method, kind
        self.status, self.obeys, self.challenges = LINE, True, 0
        self.items = {"RTD": RTD} if kind.startswith("ups") else {}
        self.name, self.requests = "ONE", []
        self.override = lambda request, connection: None
        self.server = server(self.handle)
        self.url = f"wlink://{self.server.address}"

    def sent(self, verb):
        return [request[verb] for request in self.requests if verb in request]

    def handle(self, connection, data):
        text, replies = data.decode(), b""
        while text:
            request, end = json.JSONDecoder().raw_decode(text)
            text = text[end:]
            self.requests.append(request)
            reply = self.override(request, connection)
            reply = self.answer(request) if reply is None else reply
            replies += reply if isinstance(reply, bytes) else json.dumps(reply).encode()
        return replies

    def answer(self, request):
        if "connect" in request:
            return self.login(request)
        if "bye" in request:
            return {"answer": "202 bye"}
        if "get" in request:
            return {"return": [self.get(name) for name in request["get"]]}
        if "set" in request:
            return {"return": [self.set(*pair) for pair in request["set"].items()]}
        return {"return": [self.command(text) for text in request["cmd"]]}

    def login(self, request):
        if self.password is None:
            return {"answer": "200 OK"}
        if self.method == "plain":
            good = request.get("pass") == self.password
        else:
            good = request.get("auth") == digest(self.method, self.password, f"c{self.challenges}")
        if good:
            return {"answer": "200 welcome"}
        self.challenges += 1
        return {"answer": "405 auth error" if len(request) > 1 else "404 auth required",
                "challenge": f"c{self.challenges}"}

    def get(self, name):
        if name == "info":
            return {"type": self.kind, "name": self.name}
        if name == "QAD" and "RTD" in self.items:
            return self.items.get("QAD", f"{READINGS}{self.status:016b}")
        return self.items.get(name, False)

    def set(self, name, value):
        if name not in ("name", "pass", *self.items):
            return False
        if self.obeys and name in self.items:
            self.items[name] = value
        elif self.obeys:
            setattr(self, "name" if name == "name" else "password", value)
        return True

    def command(self, text):
        if text in EFFECTS and self.obeys:
            self.status = EFFECTS[text]
        return text in EFFECTS or {"switch on": True, "version": "2.1", "melt": "fail",
                                   "burn": "FAILED"}.get(text, False)
