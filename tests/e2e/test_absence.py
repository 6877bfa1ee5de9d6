"""What waits in a socket while fieldcon is stopped is as old as the stop."""
import signal
import time

from harness import wait_for
from harness.relay_board import Board

REPORT = "/sys/P/D/telemetry/real_time_data"
ABSENCE = 1.6


def freeze(process):
    process.signal(signal.SIGSTOP)
    wait_for(lambda: process.suspended)


def thaw(process):
    """The length of the stop is the input here, so it is waited out."""
    time.sleep(ABSENCE)
    process.signal(signal.SIGCONT)


def test_a_value_that_waited_is_stale_and_replays_so(fieldcon, broker):
    peer = broker.peer()
    watch = fieldcon.spawn("--json", "-c", f"{broker.url}?stale_after=1", "--record", "c.jsonl",
                           "watch")

    def report(tenths):
        peer.publish(REPORT, '{"data":{"Ua":%d}}' % tenths)
        return watch.of("point", value=tenths / 10, quality="good")
    wait_for(lambda: report(2200))
    freeze(watch)
    report(2300)
    thaw(watch)
    watch.wait_line("point", value=230)
    wait_for(lambda: report(2400))
    for run in (watch.stop(), fieldcon.json("--replay", "c.jsonl", "watch")):
        waited = run.of("point", value=230)
        assert waited and all(line["quality"] == "stale" and line["age"] >= ABSENCE
                              for line in waited), run


def test_a_read_back_that_waited_confirms_nothing(fieldcon, server):
    board = Board(server)

    def stop_before_the_read_back(request):
        if request[0] == 0x01 and board.writes and not frozen:
            freeze(write)
            frozen.append(True)
    frozen, board.hook = [], stop_before_the_read_back
    write = fieldcon.spawn("--json", "-y", "set", board.url, "out.9=on")
    wait_for(lambda: frozen)
    thaw(write)
    assert write.wait().outcomes == ["unknown"] and "was stopped" in write.out, write
