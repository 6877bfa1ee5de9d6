"""Settings that wait for a restart, from one command to the next."""
import pytest

from harness.terminal import TAB
from pump_peers import AtRtu, MqttRtu


@pytest.fixture
def run(fieldcon, broker):
    return lambda *args: fieldcon.json("-c", broker.url, "-y", "--timeout", "30", *args)


@pytest.fixture
def rtu(broker):
    return MqttRtu(broker, late=True)


def waiting(run, device):
    result = run("do", device, "waiting")
    assert result.status == 0, result
    return {row["point"]: (row["running"], row["stored"]) for row in result.of("row")}


def test_a_late_build_is_always_sent_the_value_and_only_accepts_it(run, rtu):
    result = run("set", rtu.id, "config.CycleSet=40")
    assert result.outcomes == ["accepted"] and "restart" in result.out, result
    assert waiting(run, rtu.id) == {"config.CycleSet": (12, 40)}
    assert run("set", rtu.id, "config.AcquisitionSet=20").outcomes == ["accepted"]
    result = run("set", rtu.id, "config.CycleSet=12", "config.AcquisitionSet=3")
    assert result.outcomes == ["accepted"], result
    assert rtu.stored == {"CycleSet": "12", "AcquisitionSet": "3"} and waiting(run, rtu.id) == {}


def test_a_late_read_back_that_is_seen_to_change_confirms(run, rtu):
    rtu.defers = False
    assert run("set", rtu.id, "config.CycleSet=40").outcomes == ["confirmed"]
    assert waiting(run, rtu.id) == {}


def test_restore_compares_with_what_waits(run, rtu):
    assert run("snapshot", "found.json", rtu.id).status == 0
    run("set", rtu.id, "config.CycleSet=40")
    result = run("restore", "found.json", rtu.id)
    assert [(row["before"], row["after"]) for row in result.of("row")] == [(40, 12)], result
    assert rtu.stored == {"CycleSet": "12"}


def test_a_write_with_no_answer_leaves_the_stored_value_in_doubt(run, rtu):
    assert run("snapshot", "found.json", rtu.id).status == 0
    rtu.ignored = {"config/set"}
    assert run("--timeout", "2", "set", rtu.id, "config.CycleSet=40").outcomes == ["unknown"]
    rtu.ignored = set()
    assert run("restore", "found.json", rtu.id).outcomes == ["accepted"]
    assert rtu.stored == {"CycleSet": "12"}


def test_the_report_and_the_pane_list_it_until_the_device_runs_on_it(
        fieldcon, console, broker, run, rtu):
    def report():
        assert run("report", "site.csv").status == 0
        return (fieldcon.home / "site.csv").read_text()
    run("set", rtu.id, "config.CycleSet=40")
    assert "40 is stored, and waits for a restart" in report()
    screen = console(broker.url)
    screen.see("links 1/1")
    screen.send("3")
    rtu.report()
    screen.see("Waiting for a restart: config.CycleSet=40")
    screen.send(TAB * 2)
    screen.see(r"12 min \(restart: 40\)")
    rtu.boot()
    screen.send("r")
    screen.see("40 min")
    screen.gone("restart")
    assert waiting(run, rtu.id) == {} and "is stored, and waits" not in report()


def test_over_at_a_read_back_confirms_and_waits_until_the_restart(fieldcon, server):
    def run(*args):
        return fieldcon.json("-y", "--timeout", "30", *args)
    url = "at+tcp://" + server(AtRtu().handle).address
    assert run("set", url, "cycle=20").outcomes == ["confirmed"]
    assert run("do", url, "raw", "AT+CYCLE=25").outcomes == ["accepted"]
    assert waiting(run, url) == {"cycle": (10, 25)}
    assert run("do", url, "restart").outcomes == ["sent"]
    assert waiting(run, url) == {}
