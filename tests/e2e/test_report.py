"""The report's cover, its digest, its measurements and its workbook."""
import csv
import json
import pathlib
import re
import shutil
import sqlite3
import zipfile
from xml.etree import ElementTree

import pytest

from test_commission import Page

EXAMPLES = pathlib.Path(__file__).parents[2] / "docs" / "examples"
HEADER = "device,point,expect,description,action,sequence\n"
COVER = ("project = Riverside #2\nclient = 市排水公司（东区）\ncontractor = A & B\n"
         "drawing = E-204\ndates = March\n")


@pytest.fixture
def board(fieldcon, sim):
    board = sim("relay", "outputs=8", "still=on")
    fieldcon.write("site.ini", f"[site]\nname = East\n{COVER}[device panel]\nurl = {board.url}\n")
    return board


def site(fieldcon, *words):
    return fieldcon.run("-s", "site.ini", *words)


def check(fieldcon, rows, *flags, name="list.csv"):
    fieldcon.write(name, HEADER + rows)
    return site(fieldcon, *flags, "check", name)


def page(fieldcon, *flags):
    done = site(fieldcon, "report", "report.html", *flags)
    assert done.status == 0, done
    return Page(fieldcon.home / "report.html")


def cover(fieldcon, *flags):
    source = page(fieldcon, "--offline", *flags).source.split("<h2>")[0]
    return dict(re.findall(r"<dt>(.*?)</dt>\s*<dd>(.*?)</dd>", source))


def amend(fieldcon, point, **fields):
    """Gives a stored result the measurements that docs/journal.md describes."""
    [path] = fieldcon.home.rglob("journal.db")
    with sqlite3.connect(path) as db:
        db.execute("UPDATE entries SET fields = json_patch(fields, ?)"
                   " WHERE kind = 'check' AND name = ?",
                   (json.dumps(fields), point))
    db.close()


def sheets(path):
    """Each sheet's rows, as dictionaries from a column's letter to a text or a number."""
    with zipfile.ZipFile(path) as book:
        def part(name):
            return ElementTree.fromstring(book.read(f"xl/{name}.xml"))

        def value(cell):
            text = cell.findtext("{*}v")
            return texts[int(text)] if cell.get("t") == "s" else text and float(text)

        texts = ["".join(item.itertext()) for item in part("sharedStrings")]
        return {sheet.get("name"): {
            int(row.get("r")): {cell.get("r").rstrip("0123456789"): value(cell) for cell in row}
            for row in part(f"worksheets/sheet{number}").findall(".//{*}row")}
            for number, sheet in enumerate(part("workbook").findall(".//{*}sheet"), 1)}


def test_the_cover_has_the_job_and_a_verdict_that_follows_the_results(fieldcon, board):
    assert cover(fieldcon)["Verdict"] == "Incomplete"
    check(fieldcon, "panel,in.1,on\n")
    facts = cover(fieldcon)
    keys = "Project", "Client", "Contractor", "Drawing", "Dates of the work"
    assert [facts[key] for key in keys] == [
        "Riverside #2", "市排水公司（东区）", "A &amp; B", "E-204", "March"]
    assert facts["Verdict"] == "Not passed"
    board.tell("input 1 on")
    check(fieldcon, "panel,in.1,on\n")
    assert cover(fieldcon)["Verdict"] == "Passed"
    site(fieldcon, "punch", "add", "--class", "C", "Label")
    assert cover(fieldcon)["Verdict"] == "Passed, with open items"
    site(fieldcon, "punch", "add", "Gland")
    assert cover(fieldcon)["Verdict"] == "Not passed"
    site(fieldcon, "punch", "close", "2", "Fitted")
    check(fieldcon, "panel,in.1,on\npanel,in.2,change\n")
    assert cover(fieldcon)["Verdict"] == "Incomplete"
    assert "Fitted" in page(fieldcon, "--offline").body("Closed punch items")[0]


def test_the_digest_follows_the_results_and_nothing_else(fieldcon, board):
    check(fieldcon, "panel,in.1,on\npanel,in.2,off\n")
    facts = cover(fieldcon)
    digest = facts["Digest of the results"]
    command = facts["To check it against the journal"].split()[3:]
    assert cover(fieldcon, "--lang", "zh")["结果校验码"] == digest
    assert site(fieldcon, "report", "--verify", digest.lower().replace("-", " ")).status == 0
    assert site(fieldcon, "report", "--verify", digest[:9]).status == 2

    assert site(fieldcon, "job", "export", "job.zip").status == 0
    fieldcon.run("--journal", "office.db", "job", "import", "job.zip", "--into", "office")
    assert fieldcon.run("--journal", "office.db", "-s", "office/site.ini", *command).status == 0

    board.tell("input 1 on")
    site(fieldcon, "check", "list.csv")
    check(fieldcon, "panel,in.3,off\n", name="later.csv")
    site(fieldcon, "punch", "add", "Gland")
    assert site(fieldcon, "report", "--verify", digest).status == 1
    done = site(fieldcon, *command)
    assert "1 passed, 1 failed" in done.out + done.err and done.status == 0
    amend(fieldcon, "in.2", value=True)
    assert site(fieldcon, *command).status == 1


def test_measurements_have_their_tables_and_curves(fieldcon, board):
    fieldcon.write("list.csv",
                   HEADER + "panel,out.1,on within 5s,Lamp,on,lamp\npanel,in.1,off,Level,,lamp\n")
    assert site(fieldcon, "-y", "run", "list.csv").status == 0

    def readings(read, error):
        return [{"percent": 50, "direction": "up", "applied": 5, "source": "typed",
                 "read": read, "error": error}]

    amend(fieldcon, "out.1", seconds=1.26,
          abnormal=[{"unit_name": "<b>Joint", "result": "81", "abnormal": True}])
    amend(fieldcon, "in.1", curve=[[0, 100], [10, 95], [20, 90]],
          calibration={"low": 0, "high": 10, "unit": "m", "tolerance": 0.5, "repeated": True,
                       "as_found": readings(5.2, 2), "as_left": readings(5.01, 0.1)})
    shown = page(fieldcon)
    assert shown.body("Sequences")[0][:9] == [
        "1", "panel", "out.1", "Lamp", "on", "on within 5s", "on", "1.3", "pass"]
    assert [row[:9] for row in shown.body("Calibrations")] == [
        ["as found", "50", "going up", "5", "5.2", "m", "2", "0.5", "fail"],
        ["as left", "50", "going up", "5", "5.01", "m", "0.1", "0.5", "pass"]]
    assert shown.body("Abnormal patrol results") == [["<b>Joint", "81"]]
    pairs = re.search('points="(.*?)"', shown.source)[1].split()
    points = [[float(number) for number in pair.split(",")] for pair in pairs]
    assert [(a + b) / 2 for a, b in zip(points[0], points[2])] == points[1]
    assert points[0][0] < points[2][0] and points[0][1] < points[2][1]
    [user] = {row["user"] for row in fieldcon.json("log", "--kind", "checks").of("row")}
    assert [row[7:9] for row in shown.body("Checks")] == [[user, "walked"]] * 2


def test_settings_as_built_come_from_the_devices_or_a_snapshot(fieldcon, board):
    def debounce(*flags):
        rows = page(fieldcon, *flags).body("Settings as built")
        return [row[-1] for row in rows if row[0] == "in.2.debounce"]

    site(fieldcon, "-y", "set", "panel", "in.2.debounce=70")
    site(fieldcon, "snapshot", "left.json")
    site(fieldcon, "-y", "set", "panel", "in.2.debounce=80")
    assert (debounce(), debounce("--left", "left.json"), debounce("--offline")) == (
        ["80 ms"], ["70 ms"], [])
    assert "net.ip" in [row[0] for row in page(fieldcon).body("Addresses as built")]


@pytest.mark.parametrize("recorded, printed, words", [
    ("zh", "en", "The UPS is on battery"), ("en", "zh", "UPS 正由电池供电")])
def test_alarms_and_outcomes_are_in_the_chosen_language(fieldcon, sim, recorded, printed, words):
    ups = sim("wlink", "fault=mains-fail")
    pump = sim("pump")
    fieldcon.write("site.ini", f"[device ups]\nurl = {ups.url}\n[broker b]\nurl = {pump.url}\n"
                   f"[device lift]\nid = {pump.device}\n")
    check(fieldcon, "ups,ups.load,0..100\n", "--lang", recorded)
    site(fieldcon, "--lang", recorded, "-y", "set", "lift", "config.CycleSet=10")
    source = page(fieldcon, "--offline", "--lang", printed).source
    assert words in source
    assert {"en": "Read back: ", "zh": "回读："}[printed] + "config.CycleSet=10" in source
    assert printed == "zh" or not re.search("[\u4e00-\u9fff]", source)


def test_a_stored_text_is_reworded_though_its_arguments_change_places(fieldcon, board):
    site(fieldcon, "-y", "set", "panel", "out.1=on")
    [path] = fieldcon.home.rglob("journal.db")
    with sqlite3.connect(path) as db:
        db.execute("UPDATE entries SET text = ? WHERE kind = 'command'",
                   ("C7 报文的 5 行中有 2 行不符合任何已知格式",))
    db.close()
    assert "2 of 5 rows of a C7 message fit no known shape" in page(fieldcon, "--offline").source


def test_a_workbook_has_the_clients_rows_with_the_results_beside_them(fieldcon, board, sim):
    pump = sim("pump", "still=on", "report=0.2")
    fieldcon.write("site.ini", (fieldcon.home / "site.ini").read_text() +
                   f"[broker b]\nurl = {pump.url}\n[device lift-1]\nid = {pump.device}\n")
    theirs = pathlib.Path(shutil.copy(EXAMPLES / "demo-io-list.csv", fieldcon.home))
    done = site(fieldcon, "import", theirs.name, "points.csv", "--devices", "Lift pump 1=lift-1")
    assert done.status == 0, done
    site(fieldcon, "check", "points.csv")
    for language in "zh", "en", "en":
        done = site(fieldcon, "--lang", language, "report", "east.xlsx", "--offline",
                    "--beside", theirs.name)
        assert done.status == 0, done
    book = sheets(fieldcon.home / "east.xlsx")
    rows = book["Client's list"]
    by_tag = {row.get("A"): {rows[3][column]: value for column, value in row.items()}
              for number, row in rows.items() if number > 3}
    assert by_tag["XA-303"]["Result"] == "pass\nskip" and "Result" not in by_tag[None]
    assert by_tag["ET-312"]["Value"] == pytest.approx(220, abs=22)
    assert list(book)[0] == "Summary" and len(book["Checks"]) == 1 + 8

    theirs.write_text("Rev. D\n" + theirs.read_text())
    moved = site(fieldcon, "report", "east.xlsx", "--offline", "--beside", theirs.name)
    assert moved.status == 2 and "XS-301" in moved.err
    site(fieldcon, "report", "east.csv", "--offline")
    with open(fieldcon.home / "east.csv", encoding="utf-8-sig") as file:
        assert "XS-301" in [row["tag"] for row in csv.DictReader(file)]


def test_an_output_at_rest_passes_by_its_value_before_it_is_moved(fieldcon, board, console):
    fieldcon.write("list.csv", HEADER + "panel,out.7,off,At rest\npanel,out.7,on,Siren,on\n")
    console("-s", "site.ini", "checkout", "list.csv").see("1 passed", "Row 3")
