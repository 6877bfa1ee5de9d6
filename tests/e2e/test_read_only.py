"""read_only holds by whichever way the equipment is reached."""
import json
import os
import pty

import pytest

from gateway_peer import TO_ROBOTS, Gateway
from harness.relay_board import Board

CONTROL = "EC_GW/S2C/C5/GW"
MOVE = json.dumps({"DEVICE_ID": "5001", "ID": "5", "DID": "16512", "DATA": "1"})


def by_name(url, name="localhost"):
    assert "127.0.0.1" in url
    return url.replace("127.0.0.1", name)


@pytest.fixture
def names(fieldcon, library):
    fieldcon.preload(library("fake_names.c"))


@pytest.fixture
def board(server):
    return Board(server)


@pytest.fixture
def gateway(broker):
    return Gateway(broker)


@pytest.fixture
def run(fieldcon):
    return lambda site, *args: fieldcon.json("-y", "-s", fieldcon.write("site.ini", site), *args)


def commands(gateway):
    gateway.peer.sync()
    return gateway.peer.seen(TO_ROBOTS) + gateway.peer.seen(CONTROL)


def test_another_name_of_the_address(run, board):
    for guarded, other in (board.url, by_name(board.url)), (by_name(board.url), board.url):
        result = run(f"[device panel]\nurl={guarded}\nread_only=on\n",
                     "set", other + "?read_only=off", "out.9=on", "out.10=on")
        assert result.status == 5 and "on the link panel" in result.out, result
    assert board.server.received == []


def test_a_name_with_several_addresses(run, board, names):
    site = f"[device panel]\nurl={by_name(board.url, 'two.test')}\nread_only=on\n"
    assert run(site, "set", board.url, "out.9=on").outcomes == ["blocked"]


def test_a_name_without_an_address_is_warned_of(fieldcon, console, board, names):
    url = by_name(board.url, "missing.test")
    site = fieldcon.write("site.ini", f"[device panel]\nurl={url}\nread_only=on\n")
    terminal = console("-s", site, "-c", f"spare={board.url}", "set", "spare", "out.9=on")
    terminal.see("panel is read-only, and its name could not", "Type spare")


def test_the_other_scheme_of_a_board_until_the_site_file_tells_them_apart(run, board, refusing):
    site = f"[device web]\nurl=relay+http://localhost:{refusing()}\nread_only=on\n"
    for url in board.url, board.url + "?read_only=off":
        assert run(site, "set", url, "out.9=on").outcomes == ["blocked"]
    assert board.writes == []
    site += f"[device other]\nurl={board.url}\nread_only=off\n"
    assert run(site, "set", "other", "out.9=on").outcomes == ["confirmed"]


def test_a_serial_port_through_a_symlink(fieldcon, run):
    master, slave = pty.openpty()
    (fieldcon.home / "by-id").symlink_to(os.ttyname(slave))
    result = run(f"[device rtu]\nurl=at://{os.ttyname(slave)}\nread_only=on\n",
                 "do", f"at://{fieldcon.home}/by-id", "restart")
    os.close(slave)
    os.close(master)
    assert result.outcomes == ["blocked"], result


def test_disconnecting_connecting_and_saving(fieldcon, console, board):
    site = fieldcon.write("site.ini", f"[device panel]\nurl={board.url}\nread_only=on\n")
    terminal = console("-y", "-s", site)
    terminal.see("links 1/1")
    terminal.command("disconnect panel")
    terminal.see("Disconnected")
    terminal.command(f"connect again={by_name(board.url)}")
    terminal.see("links 1/1")
    terminal.command("set again out.9=on")
    terminal.see("blocked")
    terminal.command("save-site ./saved.ini")
    terminal.see("Saved the site")
    assert fieldcon.run("-y", "-s", "./saved.ini", "set", "again", "out.9=on").status == 5
    assert board.writes == []


@pytest.mark.parametrize("rest", ["read_only=on\n", "read_only=on\nonly=gw:GW\n",
                                  "[device station]\nid=gw:GW@main\nread_only=on\n"])
def test_a_second_link_to_the_broker(run, gateway, rest):
    site = f"[broker main]\nurl={gateway.url}\n{rest}"
    second = ("-c", f"second={by_name(gateway.url)}")
    for write in (("set", "gw:GW@second", "point.4=0"), ("do", "door:GW/5@second", "open"),
                  ("do", "robot:5001/5@second", "home"),
                  ("publish", "--broker", "second", TO_ROBOTS, MOVE)):
        assert run(site, *second, *write).outcomes == ["blocked"], write
    assert commands(gateway) == []
    others = run(site, *second, "do", "fbox:1@second", "reboot")
    assert others.outcomes == ["blocked" if rest == "read_only=on\n" else "sent"]


@pytest.mark.parametrize("device, only, topic, payload", [
    ("gw:GW", "*", TO_ROBOTS, MOVE),
    ("gw:GW", "*", TO_ROBOTS, MOVE[:-1]),
    ("gw:GW", "pump:*", CONTROL, '{"ID":"4","DATA":"0"}'),
    ("robot:5001/5", "pump:*", TO_ROBOTS, MOVE),
    ("door:GW/5", "*", CONTROL, '{"ID":"05","DATA":"0"}'),
])
def test_a_raw_message_for_it(run, gateway, device, only, topic, payload):
    site = (f"[broker main]\nurl={gateway.url}\nonly={only}\n"
            f"[device it]\nid={device}\nread_only=on\n")
    result = run(site, "publish", topic, payload)
    assert (result.outcomes, commands(gateway)) == (["blocked"], []), result


def test_a_raw_message_for_another_gateway_passes(run, gateway):
    site = f"[broker main]\nurl={gateway.url}\n[device it]\nid=gw:GW\nread_only=on\n"
    assert run(site, "publish", TO_ROBOTS, MOVE.replace("5001", "5002")).outcomes == ["sent"]


def test_a_topic_that_only_the_other_link_knows(run, broker):
    site = (f"[broker main]\nurl={broker.url}\n"
            "[device box]\nid=fbox:1@main\nwrite_topic=plant/set\nread_only=on\n")
    result = run(site, "-c", f"b={broker.url}", "publish", "--broker", "b", "plant/set", "{}")
    assert result.outcomes == ["blocked"]


def test_a_door_through_the_point_of_its_gateway(run, gateway):
    site = f"[broker main]\nurl={gateway.url}\n[device it]\nid=door:GW/5\nread_only=on\n"
    assert run(site, "set", "gw:GW", "point.5=0").outcomes == ["blocked"]
    assert run(site, "set", "gw:GW", "point.4=0").outcomes == ["confirmed"]
    assert [each["ID"] for each in gateway.requests(5)] == ["4"]
