"""Workbooks, against openpyxl as an independent reader and writer."""
import datetime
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


def test_a_starter_list_reads_back_as_a_workbook(fieldcon, board):
    assert fieldcon.run("-c", f"panel={board.url}", "point-list", "ours.xlsx").status == 0
    result = check(fieldcon, board, "ours.xlsx")
    assert result.of("check", point="in.1", expect="change")
    assert result.of("check", point="out.16", expect="on", action="on")


def test_cells_are_read_as_a_spreadsheet_shows_them(fieldcon, board):
    cells = [("007", None, "007"), (0.1 + 0.2, "0.0", "0.3"), (13800138000, None, "13800138000"),
             (0.015, "0.0%", "1.5%"), (42, "0000", "0042"), (5, '0 "days"', "5"),
             (True, None, "TRUE"), ("=1/0", None, "#N/A"), ("'=A1", None, "'=A1"),
             ('5" pipe,\n二层', None, '5" pipe,\n二层'),
             (datetime.date(2026, 3, 1), 'yyyy"年"m"月"d"日"', "2026-03-01"),
             (datetime.datetime(2026, 3, 1, 7, 30), None, "2026-03-01 07:30:00"),
             (datetime.time(7, 30), None, "07:30:00")]
    rows = [["panel", "out.1", "off", value] for value, _, _ in cells]
    save(fieldcon, "list.xlsx", Points=[HEADER, *rows],
         formats=[(f"D{at}", code) for at, (_, code, _) in enumerate(cells, 2) if code])
    assert [line["description"] for line in check(fieldcon, board, "list.xlsx").of("check")] == [
        shown for _, _, shown in cells]


def test_a_merged_cell_holds_for_its_rows_and_a_title_is_no_row(fieldcon, board):
    save(fieldcon, "list.xlsx", merge=["A1:D1", "A4:D4", "A5:A6"], Points=[
        ["East station"], [], HEADER, ["1. The cabinet"], ["panel", "out.1", "off"],
        [None, "out.2", "off"]])
    lines = check(fieldcon, board, "list.xlsx").of("check")
    assert [(line["point"], line["result"]) for line in lines] == [
        ("out.1", "pass"), ("out.2", "pass")]
    save(fieldcon, "list.xlsx", merge=["A4:D4"], Points=[
        [], [], HEADER, ["1. The cabinet"], [], ["panel", "out.1", "#DIV/0!"]])
    assert "row 6" in check(fieldcon, board, "list.xlsx").err


def test_rich_and_inline_text_and_cells_without_places_are_read(fieldcon, board):
    row = ('<row><c t="inlineStr"><is><r><t>pan</t></r><r><t>el</t></r><rPh><t>x</t></rPh></is></c>'
           '<c t="str"><f>A1</f><v>out_x002E_2</v></c><c t="b"><v>0</v></c></row></sheetData>')
    save(fieldcon, "list.xlsx", Points=[HEADER])
    rewrite(fieldcon, "list.xlsx", "xl/worksheets/sheet1.xml",
            lambda xml: xml.replace(b"</sheetData>", row.encode()))
    assert check(fieldcon, board, "list.xlsx").of("check", point="out.2", result="pass")


def test_a_sheet_is_found_by_its_header_and_never_guessed(fieldcon, board):
    first, second = ([HEADER, ["panel", point, "off"]] for point in ("out.1", "out.2"))
    save(fieldcon, "one.xlsx", Cover=[["East station"]], Points=first)
    assert check(fieldcon, board, "one.xlsx").of("check", point="out.1")
    save(fieldcon, "two.xlsx", 一期=first, 二期=second)
    result = check(fieldcon, board, "two.xlsx")
    assert result.status == 2 and "--sheet: 一期, 二期" in result.err
    assert check(fieldcon, board, "two.xlsx", "--sheet", "二期").of("check", point="out.2")
    assert "it has 一期, 二期" in check(fieldcon, board, "two.xlsx", "--sheet", "三期").err


OLD = bytes.fromhex("D0CF11E0A1B11AE1") + bytes(504)


@pytest.mark.parametrize("data, words", [
    (OLD + "Workbook".encode("utf-16-le"), "old .xls workbook. In Excel or WPS choose"),
    (OLD + "EncryptedPackage".encode("utf-16-le"), "save a copy without one"),
    (b"PK\3\4 cut short", "damaged"),
], ids=["old", "locked", "cut"])
def test_a_workbook_that_cannot_be_read_names_the_way_out(fieldcon, board, data, words):
    result = check(fieldcon, board, fieldcon.write("list.xlsx", data))
    assert result.status == 2 and words in result.err


@pytest.mark.parametrize("change, words", [
    (lambda xml: xml + b" " * (65 << 20), "more than 64 MiB once inflated"),
    (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "damaged"),
    (lambda xml: xml.replace(b'r="D1"', b'r="XFD1"'), "more than 256 columns"),
], ids=["inflated", "entities", "wide"])
def test_a_workbook_past_a_limit_is_refused(fieldcon, board, change, words):
    save(fieldcon, "list.xlsx", Points=[HEADER, ["panel", "out.1", "off"]])
    rewrite(fieldcon, "list.xlsx", "xl/worksheets/sheet1.xml", change)
    result = check(fieldcon, board, "list.xlsx")
    assert result.status == 2 and words in result.err
