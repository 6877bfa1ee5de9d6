"""The journal, through `log` and the file itself."""
import contextlib
import csv
import fcntl
import shutil
import signal
import sqlite3
import stat

import pytest

from harness import ROOT, wait_for


@pytest.fixture
def board(sim):
    return sim("relay")


@pytest.fixture
def journal(fieldcon):
    return fieldcon.home / "state/fieldcon/journal.db"


def logged(fieldcon, *args):
    result = fieldcon.json("log", *args)
    assert result.status == 0, result
    return result.of("row")


def switch(fieldcon, board, word, *flags):
    return fieldcon.json("--yes", *flags, "set", board.url, word, env={"LOGNAME": "engineer"})


def test_a_write_is_kept_with_user_old_value_and_outcome(fieldcon, board, journal):
    assert switch(fieldcon, board, "out.3=on").status == 0
    [row] = logged(fieldcon)
    assert (row["user"], row["device"], row["command"]) == ("engineer", board.url, "set out.3=on")
    assert (row["before"], row["after"], row["outcome"]) == ("off", "on", "confirmed")
    assert row["origin"] == "live"
    assert stat.S_IMODE(journal.stat().st_mode) == 0o600
    assert "off -> on" in fieldcon.run("log").out


def test_commands_that_keep_nothing_create_no_journal(fieldcon, board, journal):
    assert fieldcon.run("get", board.url).status == 0
    assert fieldcon.run("set", board.url, "out.1=on").status == 5
    board.stop()
    assert fieldcon.run("get", board.url).status == 3
    assert logged(fieldcon) == []
    assert not journal.parent.exists()


def test_a_killed_pulse_reads_unknown_and_is_reported_once(fieldcon, board):
    pulse = fieldcon.spawn("--yes", "do", board.url, "pulse", "2", "600")
    board.wait_line("event", text="output 2 on")
    beside = fieldcon.json("log")
    assert [row["outcome"] for row in beside.of("row")] == ["pending"]
    assert beside.err == ""
    pulse.signal(signal.SIGKILL)
    pulse.wait()
    assert fieldcon.run("--version").err == ""
    first = fieldcon.run("get", board.url)
    [row] = logged(fieldcon)
    assert row["outcome"] == "unknown"
    assert "pulse 2 600" in first.err and row["recovery"] in first.err
    assert fieldcon.run("get", board.url).err == ""


def test_the_console_raises_an_interrupted_write_as_an_alarm(fieldcon, board, console):
    pulse = fieldcon.spawn("--yes", "do", board.url, "pulse", "2", "600")
    board.wait_line("event", text="output 2 on")
    pulse.signal(signal.SIGKILL)
    pulse.wait()
    terminal = console(board.url)
    terminal.see("1 alarm")
    terminal.stop()
    assert b"was cut short" in terminal.raw


def test_consoles_that_start_together_lose_nothing(fieldcon, sim):
    boards = [sim("relay") for _ in range(2)]
    runs = [fieldcon.spawn("--yes", "set", board.url, *(f"out.{n + k}=on" for k in range(3)))
            for board in boards for n in (1, 4)]
    assert [run.wait().status for run in runs] == [0] * 4, runs
    assert [row["outcome"] for row in logged(fieldcon, "--kind", "commands")] == ["confirmed"] * 12


def newer(path):
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.executescript("CREATE TABLE later (x); PRAGMA user_version = 99")


def foreign(path):
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE accounts (x)")


@pytest.mark.parametrize("make, cause", [
    (newer, "newer fieldcon"), (foreign, "not a journal"),
    (lambda path: path.write_text("my notes\n" * 200), "not a journal")])
def test_a_file_that_is_not_ours_is_left_alone_and_the_write_goes_on(fieldcon, board, make, cause):
    path = fieldcon.home / "other.db"
    make(path)
    before = path.read_bytes()
    result = switch(fieldcon, board, "out.1=on", "--journal", path)
    assert result.outcomes == ["confirmed"] and cause in result.err
    shown = fieldcon.run("--journal", path, "log")
    assert shown.status == 2 and cause in shown.err
    assert path.read_bytes() == before


def test_a_locked_journal_is_reported_and_catches_up(fieldcon, board, journal):
    switch(fieldcon, board, "out.1=on")
    with contextlib.closing(sqlite3.connect(journal, isolation_level=None)) as db:
        db.execute("BEGIN EXCLUSIVE")
        pulse = fieldcon.spawn("--yes", "do", board.url, "pulse", "2", "600")
        board.wait_line("event", text="output 2 on")
        wait_for(lambda: "journal cannot be written" in pulse.err, lambda: repr(pulse))
    pulse.stop()
    assert len(logged(fieldcon, "--search", "pulse 2")) == 1


def test_log_filters_and_exports(fieldcon, board):
    for site in ("A", "B"):
        fieldcon.write(f"{site}.ini",
                       f"[site]\nname = {site}\n[device p{site}]\nurl = {board.url}\n")
    fieldcon.run("-y", "-s", "A.ini", "set", "pA", "out.1=on", "out.1.name==1+泵")
    board.tell("fault lying")
    fieldcon.run("-y", "-s", "B.ini", "--timeout", "3", "set", "pB", "out.2=on")

    def commands(*args):
        return [row["point"] for row in logged(fieldcon, "--kind", "commands", *args)]
    assert commands() == ["out.1", "out.1.name", "out.2"]
    assert commands("-s", "B.ini") == commands("pB") == commands("--limit", "1") == ["out.2"]
    assert commands("--outcome", "confirmed") == commands("?A") == ["out.1", "out.1.name"]
    assert commands("--until", "1h") == commands("--since", "2999-01-01") == []
    assert fieldcon.run("log", "--since", "soon").status == 2
    assert fieldcon.run("log", "--search", "泵", "--csv", "log.csv").status == 0
    with open(fieldcon.home / "log.csv", encoding="utf-8-sig") as file:
        assert [row["after"] for row in csv.DictReader(file)] == ["'=1+泵"]


def test_entries_past_the_limit_of_a_read_are_not_lost_in_silence(fieldcon, board, journal):
    switch(fieldcon, board, "out.1=on")
    with contextlib.closing(sqlite3.connect(journal)) as db, db:
        db.executemany("INSERT INTO entries (kind, site, origin, name, state, time, session)"
                       " VALUES ('alarm', '', 'live', 'flood', 'cleared', ?, 1)",
                       [(1000 * n,) for n in range(1, 50002)])
    export = fieldcon.run("log", "--kind", "alarms", "--csv", "log.csv")
    assert export.status == 1 and "--until 1970-01-01T00:00:02.000Z" in export.err
    assert len(logged(fieldcon, "--until", "1970-01-01T00:00:02.000Z")) == 2
    report = fieldcon.run("report", "report.html")
    assert report.status == 1 and "--since" in report.err
    page = (fieldcon.home / "report.html").read_text()
    assert "Left out" in page and "Nothing is open" not in page
    assert fieldcon.run("report", "report.html", "--since", "1970-01-01T00:00:02Z").status == 0


def test_a_journal_of_version_1_opens_whole(fieldcon):
    shutil.copy(ROOT / "tests/fixtures/v1/journal.db", fieldcon.home / "old.db")
    rows = logged(fieldcon, "--journal", "old.db")
    assert [(row["command"], row["outcome"]) for row in rows if row["kind"] == "command"] == [
        ("set out.3=on", "confirmed"), ("set out.3.name=照明", "confirmed"),
        ("pulse 2 600", "unknown")]
    assert [row["state"] for row in rows if row["kind"] == "alarm"] == ["raised", "cleared"]
    assert [row["method"] for row in rows if row["kind"] == "record"] == ["card"]
    checks = logged(fieldcon, "--journal", "old.db", "--kind", "checks")
    assert [row["result"] for row in checks] == ["pass", "fail", "skip"]
    assert fieldcon.run("--journal", "old.db", "report", "old.html").status == 0
    assert "1 passed, 1 failed, 1 skipped" in (fieldcon.home / "old.html").read_text()


def test_a_journal_that_hangs_holds_up_neither_ctrl_c_nor_the_exit(fieldcon, board, journal):
    switch(fieldcon, board, "out.1=on", "--yes")
    with open(f"{journal}-journal", "wb", buffering=0) as held:
        held.write(bytes(512))
        # While a lease is held, another process's open() hangs, as on a dead mount.
        fcntl.fcntl(held, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(held, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        command = fieldcon.spawn("log")
        wait_for(lambda: fcntl.fcntl(held, fcntl.F_GETLEASE) != fcntl.F_WRLCK)
        command.signal(signal.SIGINT)
        assert command.wait().status == 2
    assert f"cancelled while waiting for {journal}" in command.err
