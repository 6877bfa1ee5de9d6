"""`import`, on a list in the shape that design institutes use."""
import csv

import openpyxl
import pytest

ROWS = [
    ["West station I/O list"], [],
    ["序号", "位号", "设备名称", "信号名称", "信号类型", "通道号", "量程", None, "单位", "正常值", "精度", "端子号"],
    [None] * 6 + ["下限", "上限"],
    ["1. Cabinet"],
    [1, "ZS-1", "控制柜", "Door", "DI", "DI 3", None, None, None, "常闭", None, "X1:3"],
    [2, None, None, "备用", "DI", "DI4"],
    [3, "HS-2", None, "Fan", "DO", "ＤＯ２", None, None, None, "关", None, "X2:2"],
    [4, "EL-3", None, "Earth bar is bonded"],
    [5, "LT-4", "1#泵站", "Level", "AI", "CurrentLiquidLevel", 0, 8, "m", None, "±0.04 m"],
    [6, "ET-5", None, "Voltage", "RS485", "ua", 0, 500, "V", "220V±10%"],
    [7, "FT-6", None, "Flow", "RS485", "InstantFlow", 0, 120, "m³/h", None, 0.01],
]
WANTED = [("panel", "in.3", "change", "", "ZS-1", "X1:3"),
          ("panel", "out.2", "关", "", "HS-2", "X2:2"),
          ("panel", "out.2", "on", "on", "HS-2", "X2:2"),
          ("panel", "", "manual", "", "EL-3", ""),
          ("lift-1", "CurrentLiquidLevel", "calibrate 0..8 ±0.5%FS", "", "LT-4", ""),
          ("lift-1", "Ua", "220V±10%", "", "ET-5", ""),
          ("lift-1", "InstantFlow", "calibrate 0..120 ±1%FS", "", "FT-6", "")]


@pytest.fixture
def site(fieldcon, refusing):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "IO"
    for row in ROWS:
        sheet.append(row)
    for cells in ["A1:L1", "G3:H3", "A5:L5", "C6:C9", "C10:C12", *(f"{c}3:{c}4" for c in "ABCDEF")]:
        sheet.merge_cells(cells)
    sheet["K12"].number_format = "0%"
    book.create_sheet("Revisions").append(["Rev", "Date"])
    book.save(fieldcon.home / "io.xlsx")
    port = refusing()
    return ["-s", fieldcon.write("site.ini", f"""[broker]\nurl = mqtt://127.0.0.1:{port}
[device panel]\nurl = relay://127.0.0.1:{port}
[device lift-1]\nid = pump:A/1\n[device lift-2]\nid = pump:A/2\n""")]


def written(fieldcon):
    with open(fieldcon.home / "ours.csv", encoding="utf-8-sig", newline="") as file:
        return [tuple(row.get(key, "") for key in
                      ("device", "point", "expect", "action", "tag", "terminal"))
                for row in csv.DictReader(file)]


def test_a_workbook_becomes_a_point_list(fieldcon, site):
    result = fieldcon.json(*site, "import", "io.xlsx", "ours.csv", "--devices", "1#泵站=lift-1")
    assert result.status == 0 and written(fieldcon) == WANTED
    assert result.of("row", point="in.3", source="io.xlsx#IO!6")


def test_the_same_list_saved_as_csv_reads_alike(fieldcon, site):
    text = "\r\n".join(";".join("1%" if cell == 0.01 else "" if cell is None else str(cell)
                                for cell in row) for row in ROWS)
    fieldcon.write("io.csv", text.encode("gb18030"))
    assert fieldcon.run(*site, "import", "io.csv", "ours.csv", "--devices=1#泵站=lift-1").status == 0
    assert written(fieldcon) == WANTED


def test_a_script_is_told_what_could_not_be_known(fieldcon, site):
    result = fieldcon.run(*site, "import", "io.xlsx", "ours.csv")
    assert result.status == 1 and '--devices "1#泵站=lift-1|lift-2"' in result.err
    assert {row[0] for row in written(fieldcon)} == {"panel", "1#泵站"}
    assert "--force" in fieldcon.run(*site, "import", "io.xlsx", "ours.csv").err


def test_a_channel_0_and_a_bare_accuracy_are_not_guessed(fieldcon, site):
    fieldcon.write("io.csv", "Device,Channel,Description,Range,Accuracy\n"
                             "panel,DI0,Door,,\nlift-1,Ua,Voltage,0~500,0.5\n")
    result = fieldcon.run(*site, "import", "io.csv", "ours.csv")
    assert result.status == 1 and "has a channel 0" in result.err and '"0.5"' in result.err
    assert [row[1:3] for row in written(fieldcon)] == [("DI0", "change"), ("Ua", "0..500")]


def test_two_columns_that_could_be_the_point_need_the_option(fieldcon, site):
    fieldcon.write("io.csv", "Device,Signal,PLC address,Card channel\npanel,Door,DI7,DI2\n")
    result = fieldcon.run(*site, "import", "io.csv", "ours.csv")
    assert result.status == 2 and "PLC address, Card channel" in result.err
    assert not (fieldcon.home / "ours.csv").exists()
    for option, point in [("point=C", "in.7"), ("point=card", "in.2")]:
        fieldcon.run(*site, "import", "io.csv", "ours.csv", "--force", "--columns", option)
        assert written(fieldcon)[0][1] == point


def test_the_console_asks_which_device_is_meant(fieldcon, console, site):
    screen = console(*site)
    screen.see("panel")
    screen.send(":import io.xlsx ours.csv\r")
    screen.see('Which device is "1#泵站", from row 10', r"lift-2 \(pump:A/2\)")
    screen.send("\r")
    screen.see("Import it so", "1#泵站=lift-1")
    screen.send("y")
    screen.see("Wrote 7 rows")
    assert written(fieldcon) == WANTED


def test_the_shell_asks_until_it_gets_one_of_the_numbers(fieldcon, console, site):
    screen = console(*site, "import", "io.xlsx", "ours.csv")
    screen.see(r"2  lift-2 \(pump:A/2\)", "from 1 to 3")
    screen.send("9\r")
    screen.see(r"cancel: 9\s+Type a number")
    screen.send("1\r")
    screen.see("Go ahead")
    screen.send("y\r")
    screen.see("Wrote 7 rows")
    assert written(fieldcon) == WANTED
