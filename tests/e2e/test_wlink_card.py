"""What one owner measured on a real UPS card: its shutdown, and its two other interfaces."""
import json
import time

import pytest

from wlink_card import LINE, READINGS, RTD, STANDBY, TEST, Card

SECRET = {"PW": "hunter2"}
DEAD = READINGS.replace(" 219 ", " 0 ")


@pytest.fixture
def card(server):
    return Card(server)


def after_command(card, readings):
    def override(request, connection):
        if "cmd" in request:
            card.items["QAD"] = readings
    card.override = override


def raised(fieldcon, url):
    fieldcon.run("--record", "ups.jsonl", "get", url)
    replay = fieldcon.json("--replay", "ups.jsonl", "watch")
    return {line[line["type"]] for line in replay.of("alarm") + replay.of("finding")}


def test_off_that_only_sets_bit_5_is_a_mismatch(fieldcon, card):
    card.items["QAD"] = READINGS + "0000000010010100"
    after_command(card, READINGS + "0000000010110100")
    line, = fieldcon.json("do", card.url, "off", "-y", "--timeout", "2").of("outcome")
    assert line["outcome"] == "mismatch"
    assert "still live" in line["detail"] and "may yet go off" in line["detail"]
    assert fieldcon.json("get", card.url, "ups.status", "input.mains").values == {
        "ups.status": "OB FSD", "input.mains": "failed"}


@pytest.mark.parametrize("before, outcome", [(READINGS, "confirmed"), (DEAD, "accepted")])
def test_output_near_0_volts_confirms_off_unless_it_always_read_so(fieldcon, card, before, outcome):
    card.items["QAD"] = before + f"{LINE:016b}"
    after_command(card, DEAD + f"{LINE | 32:016b}")
    assert fieldcon.json("do", card.url, "off", "-y").outcomes == [outcome]


@pytest.mark.parametrize("action, status", [("test", TEST), ("test-stop", LINE)])
def test_battery_test_is_not_confirmed_by_the_mode_that_it_found(fieldcon, card, action, status):
    card.status, card.obeys = status, False
    assert fieldcon.json("do", card.url, action, "-y").outcomes == ["accepted"]


def test_battery_test_that_runs_out_does_not_confirm_a_stop(fieldcon, card):
    card.status, card.obeys, told = TEST, False, []

    def run_out(request, connection):
        told.extend([time.monotonic()] * ("cmd" in request))
        if told and time.monotonic() - told[0] > 2.5:
            card.status = LINE
    card.override = run_out
    assert fieldcon.json("do", card.url, "test-stop", "-y").outcomes == ["accepted"]


def test_unreadable_status_confirms_nothing_and_costs_no_reading(fieldcon, card):
    after_command(card, READINGS + "nan")
    assert fieldcon.json("do", card.url, "beeper", "on", "-y").outcomes == ["unknown"]
    assert fieldcon.json("get", card.url, "ups.load").values == {"ups.load": 30}


def test_secret_inside_an_item_is_not_confirmed_by_its_mask(fieldcon, card):
    card.items["mail"], card.obeys = {"password": "older"}, False
    result = fieldcon.json("set", card.url, 'mail={"password":"newer"}', "-y", "--timeout", "2")
    assert result.outcomes == ["mismatch"] and "older" not in result.out, result


@pytest.mark.parametrize("ratings, readings, status, names", [
    (RTD, READINGS, LINE, set()),
    (RTD, READINGS, STANDBY, {"output-off"}),
    (RTD, DEAD, LINE, {"output-off"}),
    (RTD, READINGS, LINE | 32, {"shutdown-pending"}),
    (RTD.replace(" 12 ", " 192 "), READINGS, LINE, {"against-ratings"}),
    (RTD.replace(" 12 ", " 0.0 "), READINGS, LINE, set()),
    (RTD.replace("220 220", "380 380").replace("1/1", "3/3"), READINGS, LINE, set()),
])
def test_alarms_and_findings_of_the_output_and_the_ratings(fieldcon, card, ratings, readings,
                                                           status, names):
    card.items = {"RTD": ratings, "QAD": f"{readings}{status:016b}"}
    assert raised(fieldcon, card.url) == names


def test_nan_noise_and_nul_cost_nothing_else(fieldcon, card):
    replies = {"a": b"nan", "b": b'"-1.#IND"', "c": b"7"}
    card.override = lambda request, _: (
        b'\xff{\x01{"return":[%s]}\0' % replies[request["get"][0]] if "get" in request else None)
    points = fieldcon.json("get", card.url, *replies).of("point")
    assert [(each["value"], each["quality"]) for each in points] == [
        (None, "bad"), (None, "bad"), (7, "good")]


def test_http_posts_to_the_root_alone_with_the_password_beside_the_request(fieldcon, server, card):
    def page(_, request):
        answer = card.answer(json.loads(request.split(b"\r\n\r\n")[1]))
        body = json.dumps({"uid": "1@ayi9.com", **answer}).encode() + b"\0"
        return (b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
                b"5\r\n%s\r\n%x\r\n%s\r\n0\r\n\r\n" % (body[:5], len(body) - 5, body[5:]))
    web = server(page)
    url = f"wlink+http://{web.address}?password_env=PW"
    live = fieldcon.json("--record", "ups.jsonl", "get", url, env=SECRET)
    assert live.values["input.voltage"] == 223, live
    assert all(each.startswith(b"POST / HTTP/1.") for each in web.received)
    assert web.received[-1].endswith(b'\r\n\r\n{"get":["QAD"],"pass":"hunter2"}')
    assert "hunter2" not in (fieldcon.home / "ups.jsonl").read_text()
    assert fieldcon.json("--replay", "ups.jsonl", "watch").values.items() >= live.values.items()


def test_http_follows_no_redirect(fieldcon, server):
    web = server(lambda *_: b"HTTP/1.1 302 Found\r\nLocation: /x\r\nContent-Length: 0\r\n\r\n")
    result = fieldcon.run("get", f"wlink+http://{web.address}", "--timeout", "1.5")
    assert result.status == 3 and "redirect" in result.out + result.err, result
    assert {each.split()[1] for each in web.received} == {b"/"}


def test_port_2390_gets_only_its_own_commands_and_counts_seconds(fieldcon, server):
    values = {"RTD": RTD, "QAD": READINGS.replace("13.0 0", "13.0 45") + f"{LINE:016b}"}

    def answer(_, data):
        command = json.loads(data)["cmd"]
        return json.dumps({"uid": "1", "cmd": command, "value": values.get(command, "FAILED"),
                           **({"session": "1"} if command in values else {})}).encode()
    api = server(answer)
    url = f"wlink-api://{api.address}?password_env=PW"
    assert fieldcon.json("get", url, env=SECRET).values["battery.runtime"] == 45
    assert api.received[-1] == b'{"cmd":"QAD","session":"1","pass":"hunter2"}'
    assert fieldcon.json("do", url, "test", "-y", env=SECRET).outcomes == ["refused"]
    for command, *words in (("do", "test-start"), ("do", "cmd", "TL"), ("set", "name=x"),
                            ("get", "brand")):
        assert fieldcon.run(command, url, *words, "-y", env=SECRET).status == 2
    assert fieldcon.run("get", url + "&auth=challenge", env=SECRET).status == 3
    assert fieldcon.run("snapshot", "s.json", url, env=SECRET).status == 0
    assert {json.loads(each)["cmd"] for each in api.received} == {"RTD", "QAD", "T"}


@pytest.mark.parametrize("interface", ["http", "api"])
def test_simulated_card_is_driven_over_its_other_interfaces(fieldcon, sim, interface):
    ups = sim("wlink", f"interface={interface}", "password=hunter2")
    url = ups.url + "?password_env=PW"
    wrong = fieldcon.run("get", url, env={"PW": "other"})
    assert wrong.status == 1 and "refused the password" in wrong.out + wrong.err, wrong
    assert fieldcon.run("doctor", url, env=SECRET).status == 0
    for action in "off", "on":
        assert fieldcon.json("do", url, action, "-y", env=SECRET).outcomes == ["confirmed"]


def test_simulated_card_that_stays_live_is_a_mismatch(fieldcon, sim):
    url = sim("wlink", "fault=stays-live").url
    assert fieldcon.json("do", url, "off", "-y", "--timeout", "2").outcomes == ["mismatch"]


def test_refused_port_names_the_other_interfaces(fieldcon, refusing):
    result = fieldcon.run("get", f"wlink://127.0.0.1:{refusing()}")
    assert "wlink+http://127.0.0.1, wlink-api://127.0.0.1" in result.out + result.err


@pytest.mark.parametrize("guarded, other", [
    ("wlink", "wlink-api"), ("wlink-api", "wlink+http"), ("wlink+http", "wlink")])
def test_read_only_holds_across_the_interfaces(fieldcon, card, refusing, guarded, other):
    site = fieldcon.write(
        "site.ini", f"[device ups]\nurl={guarded}://localhost:{refusing()}\nread_only=on\n")
    result = fieldcon.json("-s", site, "do", f"{other}://{card.server.address}", "off", "-y")
    assert (result.outcomes, card.requests) == (["blocked"], [])


def test_pane_shows_the_mains_bit_and_the_battery_test(console, card):
    card.status = LINE | 2 << 10
    terminal = console("-c", f"ups={card.url}")
    terminal.see("links 1/1")
    terminal.send("7")
    terminal.see("mains present", "Last battery test.*passed")
