"""`scan`. A broadcast is sent only inside a network namespace that the test makes."""
import json
import socket
import subprocess
import sys
import threading

import pytest

from harness import BINARY, PATIENCE

UPS = {"report": 1, "uid": "12345678@ayi9.com", "type": "ups@ayi9.com", "name": "IDC ups",
       "brand": "STK", "model": "C3K"}
HEATER = {"report": 1, "uid": "2@ayi9.com", "type": "heater@ayi9.com", "name": "\x1b[2J"}


class Responder:
    """Answers every search for both devices, even one that does not mean them."""

    def __init__(self, host="127.0.0.1", port=0):
        self.searches = []
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind((host, port))
        self.address = "%s:%d" % self.socket.getsockname()
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        while True:
            data, sender = self.socket.recvfrom(2000)
            self.searches.append(json.loads(data))
            self.socket.sendto(b"\xff{junk", sender)
            for report in UPS, HEATER:
                reply = {**report, "seq": self.searches[-1]["seq"]}
                self.socket.sendto(json.dumps(reply).encode(), sender)


def test_scan_lists_each_device_once_with_its_unknown_fields(fieldcon):
    responder = Responder()
    ups, heater = fieldcon.json("scan", responder.address).of("row")
    assert responder.searches[0] == {"search": 1, "seq": 1}
    assert ups.items() >= {"address": "127.0.0.1", "uid": UPS["uid"], "device_type": UPS["type"],
                           "name": "IDC ups", "url": "wlink://127.0.0.1", "model": "C3K"}.items()
    text = fieldcon.run("scan", responder.address).out
    assert heater["uid"] in text and "\x1b" not in text


@pytest.mark.parametrize("key", ["uid", "type"])
def test_scan_narrows_by_uid_and_type(fieldcon, key):
    responder = Responder()
    rows = fieldcon.json("scan", responder.address, f"--{key}", HEATER[key]).of("row")
    assert [row["uid"] for row in rows] == [HEATER["uid"]]
    assert responder.searches[0][key] == HEATER[key]


def test_scan_that_finds_nothing_says_what_to_try(fieldcon, closing):
    silent = closing(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    silent.bind(("127.0.0.1", 0))
    result = fieldcon.run("scan", "%s:%d" % silent.getsockname(), "--timeout", "1")
    assert result.status == 0 and "firewall" in result.out


@pytest.mark.parametrize("address", ["127.0.0.1:70000", "127.0.0.0/8", "127.0.0.1:x"])
def test_bad_address_is_bad_usage(fieldcon, address):
    assert fieldcon.run("scan", address).status == 2


def test_console_connects_from_the_results(console, closing):
    listener = closing(socket.create_server(("127.0.0.1", 0)))
    port = listener.getsockname()[1]
    listener.settimeout(PATIENCE)
    terminal = console()
    terminal.see("fieldcon")
    terminal.command(f"scan {Responder().address} --uid {UPS['uid']} --port {port}")
    terminal.see("Connect to a device", "IDC ups")
    terminal.send("\r")
    assert closing(listener.accept()[0]).recv(100) == b'{"connect":1}'


NETWORK = "ip link set lo up && ip link add one type veth peer name two && ip link set one up " \
          "&& ip link set two up && ip address add 192.0.2.1/24 dev one"
ISOLATED = ["unshare", "--map-root-user", "--net", "sh", "-c"]


def test_broadcast_finds_devices_without_a_default_route(fieldcon):
    if subprocess.run(["env", *ISOLATED, NETWORK], capture_output=True).returncode:
        pytest.skip("no network namespace can be made here")
    run = subprocess.run([*ISOLATED, NETWORK + ' && exec "$@"', "sh", sys.executable, __file__],
                         env={**fieldcon.env, "FIELDCON": str(BINARY)}, capture_output=True)
    rows = [json.loads(line) for line in run.stdout.splitlines()]
    assert [row.get("address") for row in rows if row["type"] == "row"] == ["192.0.2.1"] * 2, run


if __name__ == "__main__":
    assert {"one", "two"} <= {name for _, name in socket.if_nameindex()}, "not in the namespace"
    Responder("0.0.0.0", 8100)
    subprocess.run([BINARY, "--json", "scan"])
