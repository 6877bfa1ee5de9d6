"""`scan`. A broadcast is sent only inside a network namespace that the test makes."""
import json
import socket
import subprocess
import sys
import threading

import pytest

from harness import BINARY, PATIENCE
from harness.relay_board import Board
from harness.server import Server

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


def isolated(fieldcon, scenario):
    """What the scenario prints, when this file runs it in a namespace of its own."""
    if subprocess.run(["env", *ISOLATED, NETWORK], capture_output=True).returncode:
        pytest.skip("no network namespace can be made here")
    run = subprocess.run(
        [*ISOLATED, NETWORK + ' && exec "$@"', "sh", sys.executable, __file__, scenario.__name__],
        env={**fieldcon.env, "FIELDCON": str(BINARY)}, capture_output=True, text=True)
    assert run.returncode == 0, run
    return json.loads(run.stdout)


def scan(*words):
    out = subprocess.run([BINARY, "scan", "--timeout", "0.7", *words], capture_output=True,
                         text=True, check=True).stdout
    if "--json" not in words:
        return out
    return [line for line in map(json.loads, out.splitlines()) if line["type"] == "row"]


def boards():
    """A board that is set to another subnet, a board of the other type, and a stranger."""
    def listen(port, answer):
        peer = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        peer.bind(("255.255.255.255", port))

        def serve():
            while True:
                answer(*peer.recvfrom(100))
        threading.Thread(target=serve, daemon=True).start()

    def say(host, data, to):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as mouth:
            mouth.bind((host, 0))
            mouth.sendto(data, to)

    def telegram(data, sender):
        if data == bytes(36):
            say("192.0.2.1", bytes.fromhex("00000000 01 10 020000000009 c63364f9 ffffff00 c6336401"
                                           "c63364fa") + b"EthRelay", (sender[0], 9806))

    def announcement(data, sender):
        for host in ("127.0.0.1", "127.0.0.2") * (data == b"D"):
            say(host, b"PICBOARD       \r\n02-00-00-00-00-0A\r\n", sender)

    Responder("0.0.0.0", 8100)
    listen(9806, telegram)
    listen(30303, announcement)
    board = Board(lambda handle: Server(handle, port=2000))
    return {"plain": scan("--json"), "relay": scan("--json", "--type", "relay"),
            "all": scan("--json", "--type", "all"), "text": scan(), "writes": board.writes}


def test_broadcast_finds_boards_too_but_gives_a_script_only_what_it_asked_for(fieldcon):
    found = isolated(fieldcon, boards)
    assert [row["url"] for row in found["plain"]] == ["wlink://192.0.2.1"] * 2
    near, far = sorted(found["relay"], key=lambda row: row["url"])
    assert (near["url"], near["name"], near["uid"], near.get("warning")) == (
        "relay://127.0.0.1", "PICBOARD", "02:00:00:00:00:0a", None)
    assert far.items() >= {"url": "relay://198.51.100.249", "name": "EthRelay",
                           "mask": "255.255.255.0", "configured": "198.51.100.250",
                           "warning": "on another subnet than this machine"}.items()
    assert (len(found["all"]), found["writes"]) == (4, [])
    assert "another subnet" in found["text"] and "IDC ups" in found["text"]


def simulated():
    rows = []
    for clock in "67":
        with subprocess.Popen([BINARY, "--json", "sim", "relay", f"clock={clock}"],
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE) as board:
            try:
                link = json.loads(board.stdout.readline())
                rows += [row["url"] == link["url"] for row in scan(
                    link["discovery"], "--json", "--type", "relay", "--port",
                    link["url"].split(":")[-1])]
            finally:
                board.terminate()
    return rows


def test_both_simulated_board_types_are_found(fieldcon):
    assert isolated(fieldcon, simulated) == [True, True]


if __name__ == "__main__":
    assert {"one", "two"} <= {name for _, name in socket.if_nameindex()}, "not in the namespace"
    print(json.dumps(globals()[sys.argv[1]]()))
