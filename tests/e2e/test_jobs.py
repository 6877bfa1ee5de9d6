"""`job export` and `job import`, between machines that each have a journal and a folder."""
import json
import shutil
import zipfile

import pytest

from harness import ROOT


class Machine:
    def __init__(self, fieldcon, name):
        self.fieldcon, self.name, self.folder = fieldcon, name, fieldcon.home / name
        self.folder.mkdir()

    def write(self, name, text):
        (self.folder / name).write_text(text)

    def run(self, *words):
        return self.fieldcon.json("--journal", self.fieldcon.home / f"{self.name}.db", *words,
                                  env={"LOGNAME": self.name})

    def at_site(self, *words):
        return self.run("-s", f"{self.name}/east.ini", *words)

    def take(self, job, *flags):
        return self.run(*flags, "job", "import", job, "--into", self.name)

    def results(self):
        return [(row["user"], row["point"], row["result"])
                for row in self.at_site("log", "--kind", "checks").of("row")]


@pytest.fixture
def machines(fieldcon, sim):
    board = sim("relay")
    first, second, office = (Machine(fieldcon, name) for name in ("first", "second", "office"))
    for machine, point in ((first, "out.1"), (second, "out.2")):
        machine.write("east.ini", f"[site]\nname = east\n[device panel]\nurl = {board.url}\n")
        machine.write(f"{point}.csv", f"device,point,expect\npanel,{point},off\n")
    return first, second, office


def members(fieldcon, name):
    with zipfile.ZipFile(fieldcon.home / name) as archive:
        return {each: archive.read(each).decode() for each in archive.namelist()}


def test_two_halves_merge_by_time_and_a_second_import_changes_nothing(machines):
    first, second, office = machines
    first.at_site("check", "first/out.1.csv")
    second.at_site("check", "second/out.2.csv")
    first.at_site("--yes", "set", "panel", "out.1=on")
    first.at_site("check", "first/out.1.csv")
    for machine in (second, first):
        assert machine.at_site("job", "export", f"{machine.name}.zip").status == 0
        assert office.take(f"{machine.name}.zip").status == 0
    merged = [("first", "out.1", "pass"), ("second", "out.2", "pass"), ("first", "out.1", "fail")]
    assert office.results() == merged
    assert {row["list"] for row in office.at_site("log", "--kind", "checks").of("row")} == {
        str(office.folder / name) for name in ("out.1.csv", "out.2.csv")}
    again = office.take("first.zip")
    assert again.status == 0 and again.of("row", added=0) and office.results() == merged
    assert len(again.of("row", result="unchanged")) == 2
    office.at_site("job", "export", "office.zip")
    assert first.take("office.zip").status == 0 and first.results() == merged
    assert len(first.at_site("log", "--kind", "commands").of("row", outcome="confirmed")) == 1


def test_a_file_that_differs_is_replaced_only_when_asked(machines):
    first, _, office = machines
    first.at_site("job", "export", "first.zip", "first/out.1.csv")
    office.write("out.1.csv", "mine")
    result = office.take("first.zip")
    assert result.status == 1 and result.of("row", result="differs")
    assert (office.folder / "out.1.csv").read_text() == "mine"
    assert office.take("first.zip", "--yes").of("row", result="replaced")
    assert (office.folder / "out.1.csv").read_text() == (first.folder / "out.1.csv").read_text()
    assert (office.folder / "out.1.csv.1").read_text() == "mine"


def test_no_password_travels(fieldcon, refusing):
    first, port = Machine(fieldcon, "first"), refusing()
    first.write("east.ini", f"""[site]\nname = east\n# password = hunter1
[broker a]\nurl = mqtt://me:hunter2@127.0.0.1:{port}\n[broker b]\npassword_file = word.txt
url = mqtt://you@127.0.0.1:{port}\n[device ups]\nurl = wlink://127.0.0.1:{port}?password=hunter3
[device card]\nurl = wlink://127.0.0.2:{port}\nPassword = hunter4\n""")
    first.write("word.txt", "hunter5\n")
    first.write("list.csv", "device,point,expect\nups,password,hunter6\n")
    result = first.at_site("job", "export", "job.zip", "first/list.csv")
    assert result.status == 1 and "list.csv holds a password" in result.err
    packed = members(fieldcon, "job.zip")
    assert "hunter" not in "".join(packed.values())
    assert f"mqtt://me@127.0.0.1:{port}\n" in packed["files/east.ini"]
    assert "password_file = word.txt" in packed["files/east.ini"]
    assert first.take("job.zip").of("row", file="first/east.ini", result="unchanged")


@pytest.mark.parametrize("name", ["files/../out", "files//out", "/out", "files/.profile",
                                  "files/a\\..\\out"])
def test_a_name_that_could_escape_refuses_the_whole_archive(fieldcon, name):
    office = Machine(fieldcon, "office")
    with zipfile.ZipFile(fieldcon.home / "job.zip", "w") as archive:
        archive.writestr("fieldcon-job.json", json.dumps({"version": 1, "site": "east"}))
        for each in ("journal.jsonl", "files/good.csv", name):
            archive.writestr(each, "")
    result = office.take("job.zip")
    assert result.status == 2 and "is not safe" in result.err and not any(office.folder.iterdir())


def test_nothing_is_written_through_a_link_out_of_the_folder(machines):
    first, second, office = machines
    (first.folder / "lists").mkdir()
    first.write("lists/a.csv", "a\n")
    first.at_site("job", "export", "first.zip", "first/lists/a.csv")
    (office.folder / "lists").symlink_to(second.folder)
    assert "through a link" in office.take("first.zip").err
    assert not (second.folder / "a.csv").exists()


def test_a_job_of_version_1_opens(fieldcon):
    office = Machine(fieldcon, "office")
    shutil.copy(ROOT / "tests/fixtures/job-v1/east.zip", fieldcon.home)
    assert office.take("east.zip").status == 0
    assert office.results() == [("engineer", "out.1", "pass")]
