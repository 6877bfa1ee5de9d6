"""A secret reaches its device, and nothing that is shown or kept."""
import pytest

from test_fbox import BOX, Box

OLD, NEW = "564738", "918273"


@pytest.fixture
def box(broker, fieldcon):
    box = Box(broker, fieldcon)
    box.tags += [["password", OLD], ["camera", f"rtsp://admin:{OLD}@cam/1"]]
    return box


def test_no_output_and_no_file_holds_a_secret(box, broker, fieldcon):
    def run(*words):
        shown.append(fieldcon.run("-y", "-c", broker.url, "--record", "night.jsonl", *words))
        return shown[-1]

    shown = []
    assert "confirmed" in run("set", BOX, f"password={NEW}").out
    assert "confirmed" in run("--json", "set", BOX, f"camera=rtsp://admin:{NEW}@cam/1").out
    assert [NEW in payload for _, payload in box.commands] == [True, True]
    box.lying = True
    assert "mismatch" in run("--timeout", "1", "set", BOX, f"password={OLD}").out
    assert run("set", BOX, f"password={OLD}x").status == 2
    assert box.run("get", "password", "camera").values == {
        "password": "***", "camera": "rtsp://admin:***@cam/1"}
    assert "***" in run("get", BOX).out
    assert run("publish", "door/password", NEW).status == 0
    assert run("publish", "door/login", f"user=ops&pwd={NEW}").status == 0
    assert run("do", BOX, "pause", f"token={NEW}").status == 2
    assert "password=***" in run("log").out
    for secret in OLD, NEW:
        assert [each for each in shown if secret in each.out + each.err] == []
        assert [path.name for path in fieldcon.home.rglob("*")
                if path.is_file() and secret.encode() in path.read_bytes()] == []
