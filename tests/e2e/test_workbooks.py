"""Workbooks, against openpyxl as an independent reader and writer."""
import zipfile

import openpyxl
import pytest

HEADER = ["device", "point", "expect", "description"]


@pytest.fixture
def board(sim):
    return sim("relay")


def save(fieldcon, name, merge=(), formats=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cells in merge:
        book.worksheets[0].merge_cells(cells)
    for cell, code in formats:
        book.worksheets[0][cell].number_format = code
    book.save(fieldcon.home / name)
    return name


def rewrite(fieldcon, name, part, change):
    path = fieldcon.home / name
    with zipfile.ZipFile(path) as old:
        parts = {each: old.read(each) for each in old.namelist()}
    parts[part] = change(parts[part])
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for each, data in parts.items():
            new.writestr(each, data)


def check(fieldcon, board, *words):
    return fieldcon.json("-c", f"panel={board.url}", "check", *words)


def test_an_export_keeps_text_as_text(fieldcon, board):
    for name in ("=1+1", "007", "_x0041_ 灯"):
        assert fieldcon.run("--yes", "set", board.url, f"out.1.name={name}").status == 0
    assert fieldcon.run("log", "--csv", "log.xlsx").status == 0
    header, *rows = openpyxl.load_workbook(fieldcon.home / "log.xlsx").active.iter_rows()
    column = {cell.value: cell.column - 1 for cell in header}
    after = [row[column["after"]] for row in rows]
    assert [(cell.value, cell.data_type) for cell in after] == [
        ("=1+1", "s"), ("007", "s"), ("_x0041_ 灯", "s")]


def test_an_export_keeps_numbers_as_numbers(fieldcon, console, sim):
    screen = console(sim("wlink").url)
    screen.see("links 1/1")
    screen.send("7")
    screen.see("100 %")
    screen.send(":export ups.xlsx\r")
    screen.see("Saved")
    device = dict(zip(*openpyxl.load_workbook(fieldcon.home / "ups.xlsx").active.values))
    assert (device["state"], device["alarms"]) == ("on mains", 0)


def test_only_our_own_workbook_of_the_same_kind_is_replaced(fieldcon, board):
    site = ["-c", f"panel={board.url}"]
    assert fieldcon.run(*site, "--yes", "set", "panel", "out.1=on").status == 0
    assert fieldcon.run(*site, "point-list", "ours.xlsx").status == 0
    save(fieldcon, "list.xlsx", Notes=[["x"]], Points=[HEADER, ["panel", "out.1", "on"]])
    save(fieldcon, "budget.xlsx", Costs=[["item", "price"], ["cable", 3]])
    for name, cause in [("ours.xlsx", "is a point list"), ("list.xlsx", "is a point list"),
                        ("budget.xlsx", "another program made")]:
        before = (fieldcon.home / name).read_bytes()
        result = fieldcon.run("log", "--csv", name)
        assert result.status == 2 and cause in result.err
        assert (fieldcon.home / name).read_bytes() == before
    assert fieldcon.run(*site, "point-list", "--force", "list.xlsx").status == 2
    assert fieldcon.run(*site, "point-list", "--force", "ours.xlsx").status == 0
    assert [fieldcon.run("log", "--csv", "log.xlsx").status for _ in range(2)] == [0, 0]
