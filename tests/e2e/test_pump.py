"""The pump RTU over MQTT, against a real broker."""
import hashlib
import time

import pytest

from harness import wait_for
from pump_peers import MqttRtu

URL = "https://files.example.com/rtu.bin?Expires=15&Signature=XfgJu7P6"
SHORT = ("--timeout", "5")
both_dialects = pytest.mark.parametrize("late", [False, True], ids=["early", "late"])


@pytest.fixture
def run(fieldcon, broker):
    """The later of two --timeout flags holds, so a test can shorten this one."""
    return lambda *args: fieldcon.json("-c", broker.url, "-y", "--timeout", "30", *args)


@pytest.fixture
def rtu(broker):
    return MqttRtu(broker)


def written(rtu):
    return [message["data"] for message in rtu.got("config/set")]


@both_dialects
def test_get_reads_either_dialect_under_the_documents_names(run, broker, late):
    rtu = MqttRtu(broker, late=late)
    result = run("get", rtu.id, "Ua", "PumpStatus", "config.CycleSet", "config.version")
    assert result.status == 0, result
    assert result.values == {"Ua": 220.4, "PumpStatus": "stopped", "config.CycleSet": 12,
                             "config.version": "1.0.1"}


def test_an_early_build_is_sent_only_what_changed(run, rtu):
    result = run("set", rtu.id, "config.CycleSet=40", "config.AcquisitionSet=3")
    assert result.outcomes == ["confirmed"], result
    assert run("set", rtu.id, "config.CycleSet=40").outcomes == ["confirmed"]
    assert written(rtu) == [{"CycleSet": "40"}]


def test_a_long_write_is_split_in_pairs_with_channel_a_last(run, rtu):
    result = run("set", rtu.id, "config.AIPSet=192.0.2.8", "config.BPortSet=2", "config.CycleSet=2",
                 "config.APortSet=1", "config.BIPSet=192.0.2.9", "config.AcquisitionSet=1")
    assert result.outcomes == ["confirmed"], result
    assert written(rtu) == [
        {"CycleSet": "2", "AcquisitionSet": "1", "BIPSet": "192.0.2.9", "BPortSet": "2"},
        {"AIPSet": "192.0.2.8", "APortSet": "1"}]


@pytest.mark.parametrize("assignment", [
    "config.CycleSet=181", "config.CycleSet=2", "config.AcquisitionSet=13",
    "config.AIPSet=1.2.3", "config.version=2"])
def test_a_bad_setting_is_refused_by_name_before_any_write(run, rtu, assignment):
    result = run("set", rtu.id, assignment)
    assert result.status == 2, result
    assert assignment.split("=")[0] in result.out + result.err
    assert written(rtu) == []


def test_an_error_code_is_refused_in_words(run, rtu):
    rtu.code = 410
    result = run("set", rtu.id, "config.CycleSet=40")
    assert result.outcomes == ["refused"] and "too frequent" in result.out, result


def test_a_yes_that_changes_nothing_is_a_mismatch_and_is_sent_once(run, rtu):
    rtu.obeys = False
    result = run(*SHORT, "set", rtu.id, "config.CycleSet=40")
    assert result.outcomes == ["mismatch"] and "still reports" in result.out, result
    assert len(written(rtu)) == 1


def test_a_silent_rtu_is_unreachable_and_gets_no_write(run, rtu):
    rtu.ignored = {"config/get"}
    result = run(*SHORT, "do", rtu.id, "start")
    assert result.status == 3 and "dialect" in result.out, result
    assert written(rtu) == []


@pytest.mark.parametrize("stamps", [True, False])
def test_start_stop_and_release_are_confirmed(run, rtu, stamps):
    rtu.stamps = stamps
    for action in ("start", "stop", "release"):
        result = run("do", rtu.id, action)
        assert result.outcomes == ["confirmed"], result
    assert written(rtu) == [{"AutoControlSet": number} for number in "120"]


def test_a_sample_from_before_the_command_confirms_nothing(run, rtu):
    rtu.samples, rtu.readings["PumpStatus"] = False, 2
    result = run(*SHORT, "do", rtu.id, "start")
    assert result.outcomes == ["unknown"] and result.status == 4, result


def test_a_late_build_that_ignores_a_start_is_a_mismatch(run, broker):
    rtu = MqttRtu(broker, late=True)
    rtu.obeys = False
    result = run(*SHORT, "do", rtu.id, "start")
    assert result.outcomes == ["mismatch"] and "Late builds" in result.out, result


@pytest.mark.parametrize("late, outcome", [(False, "confirmed"), (True, "accepted")])
def test_a_pump_that_ran_already_confirms_a_start_only_with_its_override(
        run, broker, late, outcome):
    rtu = MqttRtu(broker, late=late)
    rtu.samples, rtu.readings["PumpStatus"] = False, 2
    rtu.peer.on(rtu.base + "config/set", lambda _: setattr(rtu, "taken", time.time()))
    result = run("do", rtu.id, "start")
    assert result.outcomes == [outcome] and ("overridden" in result.out) != late, result


def test_a_late_builds_constant_does_not_confirm_a_release(run, broker):
    result = run("do", MqttRtu(broker, late=True).id, "release")
    assert result.outcomes == ["accepted"] and "always reports" in result.out, result


def test_a_host_name_is_a_broker_address(run, rtu):
    assert run("set", rtu.id, "config.AIPSet=mq-1.example.com").outcomes == ["confirmed"]
    assert written(rtu) == [{"AIPSet": "mq-1.example.com"}]


@pytest.mark.parametrize("url, warning", [
    ("https://files.example.com/a.bin", "plain HTTP"), ("http://files.example.com/a?b=1", "query")])
def test_an_upgrade_url_that_the_firmware_cannot_use_is_warned_of(fieldcon, run, rtu, url, warning):
    rtu.steps = [-1]
    result = run("do", rtu.id, "upgrade", fieldcon.write("a.bin", "x"), url, "2.0.0")
    assert result.outcomes == ["refused"] and warning in result.out, result


def test_restart_sends_its_key_alone_and_never_while_read_only(run, rtu):
    assert run("--read-only", "do", rtu.id, "restart").status == 5
    assert run("do", rtu.id, "restart").outcomes == ["accepted"]
    assert written(rtu) == [{"Restart": "1"}]


@both_dialects
def test_an_upgrade_describes_the_local_file_and_is_confirmed_by_version(
        fieldcon, run, broker, late):
    rtu = MqttRtu(broker, late=late)
    image = bytes(range(256)) * 9
    md5 = hashlib.md5(image).hexdigest()
    result = run("do", rtu.id, "upgrade", fieldcon.write("rtu.bin", image), URL, "2.0.0")
    assert result.outcomes == ["confirmed"] and "XfgJu7P6" not in result.out + result.err, result
    signature = {"sign": md5, "signMethod": "Md5"} if late else {}
    assert [(each["code"], each["data"]) for each in rtu.got("upgrade/update")] == [
        (1000, {"size": 2304, "version": "2.0.0", "url": URL, "md5": md5, **signature})]


@pytest.mark.parametrize("size, url, version, cause", [
    (393217, URL, "2.0.0", "393216"), (9, URL + "x" * 500, "2.0.0", "511"),
    (9, URL, "1.0.1", "already runs"), (0, URL, "2.0.0", "empty"), (9, "rtu.bin", "2.0.0", "http"),
], ids=["size", "url-length", "version", "empty", "scheme"])
def test_an_upgrade_that_the_rtu_would_drop_is_not_sent(
        fieldcon, run, broker, size, url, version, cause):
    rtu = MqttRtu(broker, late=True)
    result = run("do", rtu.id, "upgrade", fieldcon.write("rtu.bin", bytes(size)), url, version)
    assert result.status == 2 and cause in result.out + result.err, result
    assert rtu.got("upgrade/update") == []


def test_a_last_step_with_the_old_version_running_is_a_mismatch(fieldcon, run, rtu):
    rtu.installs = False
    result = run("do", rtu.id, "upgrade", fieldcon.write("rtu.bin", "x"), URL, "2.0.0")
    assert result.outcomes == ["mismatch"] and "1.0.1" in result.out, result


def test_a_pattern_is_upgraded_in_turn_up_to_the_first_failure(fieldcon, run, broker):
    rtus = [MqttRtu(broker, name) for name in "ABC"]
    rtus[1].steps = [1, -2]
    site = fieldcon.write("site.ini", "".join(f"[device {r.name}]\nid = {r.id}\n" for r in rtus))
    result = run("-s", site, "do", "pump:*", "upgrade", fieldcon.write("a.bin", "x"), URL, "2.0.0")
    assert result.outcomes == ["confirmed", "refused"] and result.status == 1, result
    assert "verification failed" in result.out
    assert [len(each.got("upgrade/update")) for each in rtus] == [1, 1, 0]


def test_a_half_finished_pattern_upgrade_can_be_run_again(fieldcon, run, broker):
    rtus = [MqttRtu(broker, name) for name in "ABC"]
    rtus[0].config["version"] = rtus[2].config["version"] = "2.0.0"
    site = fieldcon.write("site.ini", "".join(f"[device {r.name}]\nid = {r.id}\n" for r in rtus))
    result = run("-s", site, "do", "pump:*", "upgrade", fieldcon.write("a.bin", "x"), URL, "2.0.0")
    assert result.outcomes == ["confirmed"] * 3 and result.status == 0, result
    assert ["nothing was sent" in row["detail"] for row in result.of("row")] == [True, False, True]
    assert [len(each.got("upgrade/update")) for each in rtus] == [0, 1, 0]


def test_an_upgrade_does_not_spend_its_ten_minutes_on_a_silent_rtu(fieldcon, run, rtu):
    rtu.ignored = {"config/get"}
    image = fieldcon.write("a.bin", "x")
    result = run("--timeout", "600", "do", rtu.id, "upgrade", image, URL, "2")
    assert result.outcomes == ["unreachable"] and rtu.got("upgrade/update") == [], result


def watching(fieldcon, broker, *flags):
    """A watch with ack=on, once it is subscribed."""
    watch = fieldcon.spawn("--json", "-c", broker.url + "?ack=on", *flags, "watch")
    watch.wait_line("link", state="up")
    return watch


def control_is_acknowledged(broker):
    """An acknowledgement for a later report shows that none is still due for an earlier one."""
    control = MqttRtu(broker, "control")
    for count in (1, 2):
        control.taken = time.time()
        control.report()
        control.peer.wait(control.base + "telemetry/result", count)


def test_with_ack_on_a_live_report_is_acknowledged_and_a_retained_one_is_not(
        fieldcon, broker, rtu):
    rtu.report(retain=True)
    rtu.peer.sync()
    watching(fieldcon, broker).wait_line("point", quality="retained")
    control_is_acknowledged(broker)
    assert rtu.got("telemetry/result") == []
    rtu.report()
    result = rtu.peer.wait(rtu.base + "telemetry/result")[0].json
    assert (result["deviceId"], result["code"]) == ("JS", 200) and result["id"]


def test_another_clients_acknowledgement_silences_ours_until_a_report_repeats(
        fieldcon, broker, rtu):
    watching(fieldcon, broker)
    rtu.send("telemetry/result", id="platform", code=200)
    rtu.report()
    control_is_acknowledged(broker)
    assert len(rtu.got("telemetry/result")) == 1
    rtu.report()
    wait_for(lambda: len(rtu.got("telemetry/result")) == 2)


def test_a_read_only_device_is_not_acknowledged(fieldcon, broker, rtu):
    site = fieldcon.write("site.ini", f"[device lift]\nid = {rtu.id}\nread_only = on\n")
    watching(fieldcon, broker, "-s", site)
    rtu.report()
    control_is_acknowledged(broker)
    assert rtu.got("telemetry/result") == []
