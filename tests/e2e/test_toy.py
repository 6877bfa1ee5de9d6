"""The driver in tests/toy gets everything from its own tables: no other file knows of it."""
import re
import socket

import pytest

from harness import BINARY, PATIENCE, wait_for
from harness.terminal import ENTER, TAB

TOY = BINARY.with_name("fieldcon-toy")


@pytest.fixture(autouse=True)
def toy_binary(monkeypatch):
    monkeypatch.setattr("harness.program.BINARY", TOY)
    monkeypatch.setattr("harness.terminal.BINARY", TOY)


class Barrier:
    def __init__(self, server):
        self.arm, self.cars, self.orders = "down", 42, []
        self.server = server(self.answer)
        self.url = f"barrier://{self.server.address}"

    def answer(self, connection, data):
        replies = ""
        for word in data.decode().split():
            if word != "STATE?":
                self.orders.append(word)
                self.arm = {"RAISE": "up", "LOWER": "down"}[word]
            replies += f"ARM {self.arm} {self.cars}\n"
        return replies.encode()

    def report(self, text):
        self.server.connections[-1].sendall(text.encode())


@pytest.fixture
def barrier(fieldcon, server):
    barrier = Barrier(server)
    fieldcon.write("site.ini", f"[site]\nname = Yard\n[device gate]\nurl = {barrier.url}\n")
    return barrier


def test_it_has_a_tile_and_a_pane(barrier, console):
    terminal = console("-s", "site.ini")
    terminal.see("Car parks 1", r"gate .*42 cars +down")
    assert "Other devices" not in terminal.text
    terminal.command("pane barriers")
    terminal.see("Barriers 1", r"Parked.* 42 cars")
    barrier.cars = 43
    terminal.see(r"Parked.* 43 cars")


def test_an_empty_console_offers_it(console):
    console(size=(100, 24)).see(":connect barrier://HOST +a car-park barrier",
                                "find relay boards, UPS cards, barriers on", "fieldcon --site NAME")


def test_decode_explains_its_frames_in_both_directions(fieldcon):
    assert fieldcon.run("decode", "barrier", "RAISE").out == "To the device: barrier says RAISE\n"
    reply = fieldcon.json("decode", "barrier", "ARM up 7")
    assert reply.of("frame")[0]["direction"] == "in"
    assert reply.values == {"arm": "up", "parked": 7}
    assert "| barrier TEXT |" in fieldcon.run("help", "decode").out


def test_a_checkout_runs_its_action_and_puts_it_back(barrier, fieldcon, console):
    fieldcon.write("list.csv", "device,point,expect,description,action\ngate,arm,up,Arm,raise\n")
    terminal = console("-s", "site.ini", "checkout", "list.csv", "--yes")
    terminal.see("to run")
    terminal.send(ENTER)
    terminal.see("Did the right thing move")
    assert barrier.orders == ["RAISE"]
    terminal.send("p")
    terminal.see("Every row has a result", "1 passed")
    wait_for(lambda: barrier.orders == ["RAISE", "LOWER"], lambda: barrier.orders)
    assert b"left these changed" not in terminal.stop().raw


def test_its_declared_event_is_journalled_each_time(barrier, fieldcon):
    watch = fieldcon.spawn("--json", "-s", "site.ini", "watch")
    watch.wait_line("point", point="arm")
    barrier.report("ARM down 0\nPASSED AB12\nPASSED AB12\n")
    watch.wait_line("event", event="lot-empty")
    wait_for(lambda: len(watch.of("event", event="car-passed")) == 2, lambda: repr(watch))
    watch.stop()
    rows = fieldcon.json("log", "--kind", "records").of("row")
    assert [(row["device"], row["name"], row["plate"], row["text"]) for row in rows] == [
        ("gate", "car-passed", "AB12", "AB12 drove through")] * 2
    assert "AB12 drove through" in fieldcon.run("log").out


def test_its_events_are_not_among_the_door_records(barrier, fieldcon, sim, console):
    station = sim("gateway")
    links = ("-s", "site.ini", "-c", station.url)
    first = console(*links)
    first.see("42 cars", "Doors")
    barrier.report("PASSED AB12\n")
    station.tell("badge 5 7")
    wait_for(lambda: len(fieldcon.json("log", "--kind", "records").of("row")) == 2, "two records")
    first.stop()
    terminal = console(*links)
    terminal.see("Doors [1-9]")
    terminal.send("5" + TAB * 2)
    terminal.see(r"\[All records\]", "│.* vein")
    assert not re.search(r"│.* gate\b", terminal.text)


def test_scan_asks_in_its_words_and_lists_it_beside_the_others(fieldcon, closing):
    peer = closing(socket.socket(type=socket.SOCK_DGRAM))
    peer.bind(("127.0.0.1", 0))
    peer.settimeout(PATIENCE)
    scan = fieldcon.spawn("--json", "scan", "%s:%d" % peer.getsockname())
    for _ in range(2):
        question, sender = peer.recvfrom(100)
        peer.sendto(b"BARRIER B7" if question == b"WHO?" else b'{"report":1,"uid":"U1"}', sender)
    assert {(row["uid"], row["url"]) for row in scan.wait().of("row")} == {
        ("B7", "barrier://127.0.0.1"), ("U1", "wlink://127.0.0.1")}
