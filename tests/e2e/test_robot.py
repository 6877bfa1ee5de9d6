"""The fifteen robot requests from the shell, apart from motion."""
import pytest

from gateway_peer import TIME, TO_ROBOTS, Gateway
from harness import wait_for

ROBOT = "robot:5001/5"


@pytest.fixture
def gateway(broker):
    return Gateway(broker)


@pytest.fixture
def run(fieldcon, gateway):
    return lambda *args: fieldcon.json("-c", gateway.url, "-y", *args)


def columns(result, *keys):
    return [tuple(row[key] for key in keys) for row in result.of("row")]


def test_get_reads_status_position_and_sensors(run, gateway):
    result = run("get", ROBOT)
    assert result.values == {
        "status": "idle", "slide": 1, "rise": 1, "speed": 1, "sensor.rbtRiseCoder": "fine",
        "sensor.rbtSlideDriver": "fine", "sensor.rbtStatusCamera": "fine",
        "sensor.rbtStatusDischarge": "fine", "sensor.rbtStatusThermal": "fine"}
    assert result.of("point", point="slide")[0]["unit"] == "mm"
    [asked] = gateway.requests(16502)
    assert list(asked) == ["DEVICE_ID", "ID", "DID", "DATA", "TIME"]
    assert (asked["DEVICE_ID"], asked["ID"]) == ("5001", "5")
    assert run("get", ROBOT, "altitude").status == 2


def test_camera_passwords_reach_no_output_and_no_file(fieldcon, run):
    result = run("--record", "capture.jsonl", "do", "gw:GW", "robots")
    assert columns(result, "camera_ip", "camera_password", "infrared_rtsp") == [
        ("192.168.3.3", "***", "rtsp://admin:***@192.168.3.4/1")]
    assert "robotCameraUsr" in (fieldcon.home / "capture.jsonl").read_text()
    assert "hunter" not in result.out + result.err
    assert not [path for path in fieldcon.home.rglob("*")
                if path.is_file() and b"hunter" in path.read_bytes()]


def test_plans_and_progress_are_listed(run):
    assert columns(run("do", ROBOT, "plans"), "plan", "plan_type") == [("268", "special")]
    assert columns(run("do", ROBOT, "progress"), "job", "job_status", "done", "total",
                   "result") == [("3920-201708", "running", 1, 3, "3A")]


def test_results_come_abnormal_first_with_thresholds_and_conclusion(fieldcon, run, gateway):
    result = run("do", ROBOT, "result", "2", "csv=result.csv")
    assert columns(result, "result", "threshold", "abnormal") == [
        ("46dB", "大于 0", True), ("80℃", "大于 30", True), ("退", "不等于退", False),
        ("", "大于 10", False)]
    assert set(columns(result, "conclusion", "total")) == {("噪声异常; 温度异常", 4)}
    assert "80℃" in (fieldcon.home / "result.csv").read_text()
    run("do", ROBOT, "result")
    assert [asked["DATA"] for asked in gateway.requests(16507)] == ["2", "3920-201708"]


def test_results_that_may_be_another_jobs_are_not_given_as_ours(run, gateway):
    sample = gateway.answers[16507]

    def answer(request):
        gateway.answers[16507] = sample
        gateway.peer.publish(TO_ROBOTS, {**request, "DATA": "other"})
    gateway.answers[16507] = answer
    result = run("do", ROBOT, "result", "2")
    assert (result.status, result.of("row")) == (4, [])


@pytest.mark.parametrize("shape", ["list", "text"])
def test_jobs_start_and_end_on_the_simulator_in_both_shapes(fieldcon, sim, shape):
    station = sim("gateway", f"shape={shape}", "unit_time=600")

    def do(*args):
        return fieldcon.json("-c", station.url, "-y", "do", "robot:GW001/1", *args)
    assert columns(do("cabinets"), "id") == [("7",), ("8",), ("9",)]
    assert columns(do("units"), "id", "cabinet_id")[1:3] == [("173", "7"), ("174", "8")]
    for start in (["start", "268"], ["inspect", "cabinet", "8"], ["inspect", "unit", "177"]):
        assert do(*start).outcomes == ["confirmed"]
        assert do("cancel").outcomes == ["confirmed"]


def test_a_job_that_is_promised_and_never_starts_is_a_mismatch(run, gateway):
    gateway.answers[16504] = {"scheduleId": "268", "jobId": "77"}
    assert run("--timeout", 3, "do", ROBOT, "start", "268").outcomes == ["mismatch"]
    assert len(gateway.requests(16504)) == 1


def test_another_jobs_start_does_not_confirm_ours(run, gateway):
    def patrol_begins(_):
        gateway.answers[16502] = "1"
        return {"scheduleId": "268", "jobId": "77"}
    gateway.answers[16504] = patrol_begins
    assert run("--timeout", 2, "do", ROBOT, "start", "268").outcomes == ["accepted"]


def test_a_fault_does_not_confirm_a_cancel(run, gateway):
    gateway.answers.update({16502: "2", 16505: "0"})
    assert run("do", ROBOT, "cancel").outcomes == ["accepted"]


def test_a_jog_is_not_confirmed_by_the_other_axis(run, gateway):
    def sag(_):
        gateway.answers[16515] = {"slide": "1", "rise": "2", "speed": "0"}
        return "200"
    gateway.answers.update({16515: {"slide": "1", "rise": "1", "speed": "0"}, 16512: sag})
    assert run("do", ROBOT, "jog", "left", "0.6").outcomes == ["mismatch"]


def test_jog_mode_is_not_confirmed_by_a_refused_motion(console, gateway):
    gateway.answers.update({16515: {"slide": "1", "rise": "1", "speed": "0"}, 16512: "0"})
    screen = console("-y", "-c", gateway.url)
    screen.see("links 1/1")
    screen.command(f"get {ROBOT} slide")
    screen.see("slide +1")
    screen.send("4J")
    screen.see("hold a key")
    screen.send(",")
    wait_for(lambda: gateway.requests(16512))
    screen.send("J")
    screen.see(r"0\s+of\s+1\s+motions")


def test_a_robot_without_a_speed_or_a_place_is_not_taken_on_trust(run, gateway):
    gateway.answers.update({16515: {"slide": "1", "rise": "1", "speed": "nan"}, 16512: "200"})
    assert run("do", ROBOT, "stop").outcomes == ["accepted"]
    gateway.answers[16515] = {"slide": "nan", "rise": "4", "speed": "0"}
    assert run("do", ROBOT, "jog", "left", "1").outcomes == ["unreachable"]
    assert [(line["value"], line["quality"]) for line in run("get", ROBOT, "slide", "rise").of(
        "point")] == [(None, "bad"), (4, "good")]


@pytest.mark.parametrize("action, did, sent, answer, outcome, words", [
    ("start 268", 16504, "268", {"scheduleId": "268", "jobId": "-1"}, "refused", "robot fault"),
    ("start 268", 16504, "268", [{"scheduleId": "268", "jobId": "-2"}], "refused", "bad plan"),
    ("inspect cabinet 2", 16510, "2", "2;-3", "refused", "no job"),
    ("inspect unit 2", 16514, "2", "-1", "refused", "robot fault"),
    ("cancel", 16505, "1", "0", "confirmed", "idle"),
    ("cancel", 16505, "1", "1", "refused", "failed"),
    ("auto on", 16511, "0", "200", "accepted", ""),
    ("auto off", 16511, "1", "500", "refused", "robot not found"),
    ("auto off", 16511, "1", "2", "unknown", "undocumented code 2"),
    ("home", 16512, "7", "200", "accepted", ""),
    ("home", 16512, "7", "0", "refused", "robot fault"),
    ("home", 16512, "7", "-1", "refused", "busy inspecting"),
])
def test_each_code_has_its_outcome_and_words(run, gateway, action, did, sent, answer, outcome,
                                             words):
    gateway.answers[did] = answer
    [line] = run("do", ROBOT, *action.split()).of("outcome")
    assert line["outcome"] == outcome and words in line["detail"]
    assert [asked["DATA"] for asked in gateway.requests(did)] == [sent]


def test_replies_for_another_gateway_robot_or_request_settle_nothing(run, gateway):
    def answer(request):
        gateway.say(8, DEVICE_ID="9999", ID="5", DID="16511", DATA="200")
        gateway.say(8, ID="6", DID="16511", DATA="200")
        gateway.say(8, ID="5", DID="16512", DATA="200")
        return "500"
    gateway.say(8, retain=True, ID="5", DID="16511", DATA="200")
    gateway.peer.sync()
    gateway.answers[16511] = answer
    assert run("do", ROBOT, "auto", "on").outcomes == ["refused"]


def test_another_masters_open_write_makes_the_outcome_unknown(run, gateway):
    def status(request):
        gateway.peer.publish(TO_ROBOTS, {**request, "DID": "16511", "DATA": "1", "TIME": TIME})
        return "0"
    gateway.answers[16502] = status
    gateway.answers[16511] = lambda request: None if request["TIME"] == TIME else "200"
    assert run("do", ROBOT, "auto", "on").outcomes == ["unknown"]


def test_a_robot_that_does_not_answer_is_sent_no_command(run, gateway):
    gateway.answers.clear()
    assert run("--timeout", 1, "do", ROBOT, "start", "268").outcomes == ["unreachable"]
    assert gateway.requests(16504) == []


def test_a_job_that_ran_before_does_not_confirm_a_new_one(run, gateway):
    gateway.answers.update({16502: "1", 16504: {"scheduleId": "268", "jobId": "77"}})
    assert run("do", ROBOT, "start", "268").outcomes == ["accepted"]
    gateway.answers[16506] = {"jobId": "77", "jobStatus": "1"}
    assert run("do", ROBOT, "start", "268").outcomes == ["confirmed"]


def test_a_read_only_gateway_covers_its_own_robots_but_not_their_stop(fieldcon, run, gateway):
    site = fieldcon.write("site.ini", "[device station]\nid = gw:GW\nread_only = on\n")
    for action in ("start 268", "cancel", "auto on", "home", "jog left 1"):
        [line] = run("-s", site, "do", ROBOT, *action.split()).of("outcome")
        assert line["outcome"] == "blocked" and "station" in line["detail"]
    gateway.peer.sync()
    assert gateway.peer.seen(TO_ROBOTS) == []
    run("-s", site, "--timeout", 3, "do", "robot:5002/5", "home")
    assert [asked["DEVICE_ID"] for asked in gateway.requests(16502)] == ["5002"]
    gateway.answers.update({16512: "200", 16515: {"slide": "1", "rise": "1", "speed": "0"}})
    assert run("-s", site, "do", ROBOT, "stop").outcomes == ["confirmed"]
