"""Many relay boards and UPS cards in one process, each noting when it is polled."""
import json
import selectors
import socket
import threading
import time

RTD = "(hw V3.01 ss650 220 220 3.0 50 12 1/1 500"
QAD = ("(223 0 0 50.0 0.0 0.0 0.0 0 219 0 0 49.9 0.0 0.0 0.0 30 0 0 13.0 0 100 71 "
       "0000000000000011")


def relay(data):
    """Returns the reply, and whether the request is the one that each poll has once."""
    if data[0] in (1, 2):
        return data[:3] + bytes([1, 5, 0, 8, 8, 0, 0, 0, 0]), data[0] == 1
    return data[:3] + bytes(4), False


def wlink(data):
    request = json.loads(data)
    asked = request.get("get") or request.get("cmd") or []
    asked = [asked] if isinstance(asked, str) else asked
    reply = {"return": [{"RTD": RTD, "QAD": QAD}.get(item, False) for item in asked]}
    return json.dumps(reply if asked else {"answer": "200 OK"}).encode(), "QAD" in asked


class Fleet:
    """Every tenth device accepts a connection and says nothing."""

    def __init__(self, count):
        self.selector = selectors.DefaultSelector()
        self.urls, self.silent, self.polls = [], [], {}
        for number in range(count):
            speak = (relay, wlink)[number // 10 % 2]
            listener = socket.create_server(("127.0.0.1", 0))
            self.urls.append(f"{speak.__name__}://127.0.0.1:{listener.getsockname()[1]}")
            if number % 10:
                self.polls[number] = []
                self.selector.register(listener, selectors.EVENT_READ, (number, speak, True))
            else:
                self.silent.append(listener)
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        while True:
            for key, _ in self.selector.select():
                number, speak, listening = key.data
                if listening:
                    self.selector.register(key.fileobj.accept()[0], selectors.EVENT_READ,
                                           (number, speak, False))
                else:
                    self.answer(key.fileobj, number, speak)

    def answer(self, connection, number, speak):
        try:
            reply, is_poll = speak(connection.recv(4096))
            connection.sendall(reply)
        except (OSError, IndexError, ValueError):
            self.selector.unregister(connection)
            return
        if is_poll:
            self.polls[number].append(time.monotonic())
