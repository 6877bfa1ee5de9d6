"""Makers' register maps, and the RTU beside its instrument."""
import openpyxl
import pytest

from harness.terminal import DOWN, ENTER
from pump_peers import AtRtu

NOWHERE = "modbus://127.0.0.1:1"  # `map` opens no link
METER = """Signal Name,"Read/
Write",Type,Unit,Gain,Address,Quantity
Water level above the sensor,r,uint32,m,100,32260,2
Warmth,r,int16,N/A,10,32262,1
"""
SCALED = "description,Address,Type,Scalefactor,unit\nheight,20,uint16,1000,m\n"


@pytest.fixture
def load(fieldcon):
    def run(text, options=""):
        if text:
            fieldcon.write("map.csv", text)
        result = fieldcon.json("do", f"{NOWHERE}?map=map.{'csv' if text else 'xlsx'}&{options}",
                               "map")
        result.points = {row["name"]: row for row in result.of("row") if "name" in row}
        result.places = {name: f"{row['table']}.{row['wire address']}:{row['datatype']}"
                         for name, row in result.points.items()}
        result.said = result.out + result.err
        return result
    return run


@pytest.fixture
def rtu(server):
    peer = AtRtu()
    peer.url = "at+tcp://" + server(peer.handle).address
    return peer


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def test_each_form_of_address_table_and_type(load):
    result = load("""A note above the header
variable name,documented name,register,function code,data type
,low,0x000A,,byte
,high,0x000A.b8,,8SMBIT
,flag,11.b7,3,1BIT
model,Product model,0x000C~0013,,ASCII
,total,0x0020~0x0021,FC3/FC6 Holding Registers,UINT
,flow,0,MODBUS_INPUT_REGISTER,FLOAT32
,pump,5,coil,
,prefixed,3x0003,,无符号16位
,serial,100,,string[6]
,typo,110,,unit32
,RESERVED,112-119,,
,,120,,s16
,twin,121,,USHORT
,twin,122,,U16
,broken,12x,,U16
,coded,124,,BCD
""")
    assert result.places == {
        "low": "hr.10:u8at0", "high": "hr.10:m8at8", "flag": "hr.11:bit7", "model": "hr.12:text8",
        "total": "hr.32:u32", "flow": "ir.0:f32", "pump": "coil.5:", "prefixed": "ir.2:u16",
        "serial": "hr.100:text6", "typo": "hr.110:u32", "hr_120": "hr.120:i16",
        "twin_121": "hr.121:u16", "twin_122": "hr.122:u16"}, result
    assert (result.points["total"]["access"], result.points["flow"]["access"]) == ("rw", "")
    for told in ("row 12: the type", "row 17: broken is left out", "types=BCD:", "2 rows share"):
        assert told in result.said, result


def test_scales_units_and_words(load):
    result = load('''name;address;倍率;unit;values;writable
a;0;;0,1V;;R
b;1;0.5;kW;;yes
c;2;;"0=Open;1=Closed";;W
d;3;;;"{""0"": ""idle"", ""01"": ""busy""}";
e;4;;;"{""b0"": ""reserved"", ""b9"": ""hot""}";
f;5;;1/min;;
g;6;0.5;0.1V;;
Total;21;1;;;
''')
    assert {name: (row["multiplier"], row["unit"], row["words"], row["access"])
            for name, row in result.points.items()} == {
        "a": ("0.1", "V", "", "r"), "b": ("0.5", "kW", "", "rw"),
        "c": ("", "", "0=Open;1=Closed", "w"), "d": ("", "", "0=idle;1=busy", ""),
        "e": ("", "", "", ""), "e.b9": ("", "", "", "r"), "f": ("", "1/min", "", "")}, result
    assert "row 8: g is left out: it states two scales" in result.said


@pytest.mark.parametrize("text, readings, option, key, value", [
    (METER, ["addressing=0 (hr.32260)", "addressing=modicon (ir.2259)"], "addressing=modicon",
     "wire address", "2259"),
    ("name,address\na,1\n", ["(hr.1)", "addressing=1 (hr.0)"], "addressing=1", "wire address", "0"),
    ("name,address\na,0010\n", ["radix=10 (address 10)", "radix=16 (address 16)"], "radix=16",
     "wire address", "16"),
    (SCALED, ["factor=multiply (1234 reads 1234000)", "factor=divide (1234 reads 1.234)"],
     "factor=divide", "multiplier", "0.001"),
    ("name,address,type\na,0,0x41\n", ["types=0x41:i32"], "types=0x41:f32", "datatype", "f32"),
])
def test_a_doubt_shows_its_readings_and_its_option_settles_it(load, text, readings, option, key,
                                                              value):
    refused = load(text)
    assert refused.status == 2 and all(each in refused.said for each in readings), refused
    assert load(text, option).of("row")[0][key] == value


def test_sheets_and_slaves(fieldcon, load):
    head = ["测点编码", "测点名称", "从机地址", "寄存器地址", "功能码", "解析码", "位偏移"]
    workbook(fieldcon.home / "map.xlsx", history=[["Rev 0", "First"]],
             values=[head, ["U", "电压", 1, "0x0000", 3, "0x41"],
                     ["U", "电压", 2, "0x0002", 3, "0x41"]],
             states=[head, ["RUN", "运行", 2, "0x0100", 1, "0x20", 2]])
    assert "sheet=values; sheet=states; sheet=*" in load("").said
    assert load("", "sheet=values&types=65:i32").places == {"U": "hr.0:i32"}
    assert load("", "sheet=*&types=0x41:i32&unit=2").places == {"U": "hr.2:i32", "RUN": "coil.258:"}


def test_a_field_is_written_beside_its_neighbour(fieldcon, sim):
    fieldcon.write("map.csv", "name,address,type,access\nlow,0x30,byte,RW\nhigh,0x30.b8,8SMBIT,RW\n"
                   "odd,x,,\n")
    url = sim("modbus").url + "?map=map.csv"
    assert fieldcon.json("-y", "set", url, "low=200", "high=-5").outcomes == ["confirmed"] * 2
    assert fieldcon.json("get", url, "hr.48").values == {"hr.48": 0x85C8}
    whole = fieldcon.json("get", url)
    assert (whole.values["high"], whole.status) == (-5, 0), whole
    assert "row 4: odd is left out" in whole.out + whole.err


def test_the_console_asks(fieldcon, console, sim):
    fieldcon.write("map.csv", SCALED)
    url = sim("modbus").url
    assert fieldcon.json("-y", "set", url, "hr.20=4321").status == 0
    screen = console()
    screen.see("fieldcon")
    screen.send(f":connect {url}?map=map.csv" + ENTER)
    screen.see("factor=divide")
    screen.send(DOWN + ENTER)
    screen.see(r"4\.321")


def test_the_rtu_takes_a_map(fieldcon, rtu):
    workbook(fieldcon.home / "map.xlsx", other=[["name", "address"], ["x", "0x10"]], meter=[
        ["Signal Name", "Type", "Scalefactor", "Address"],
        ["Water level above the sensor", "float", 10, 30003], ["Model", "string[4]", 1, 30005]])
    words = ["-y", "--sheet", "meter", "do", rtu.url, "modbus", "1", "map.xlsx"]
    refused = fieldcon.json(*words)
    assert refused.status == 2 and "addressing=modicon" in refused.err and not rtu.commands, refused
    result = fieldcon.json(*words, "addressing=modicon", "unit=7")
    assert result.outcomes == ["confirmed"] and "left out: Model" in result.out, result
    assert rtu.writes == [
        "AT+UART1VARIABLECNT=1", "AT+UART1VARIABLE=Water_level_above_th",
        "AT+UART1STARTADDR=0x0002", "AT+UART1LENGTH=0x0002", "AT+UART1SLAVERADDR=0x07",
        "AT+UART1FUNCTION=0x04"]


def test_the_instrument_stands_beside_the_rtu(fieldcon, rtu, sim):
    fieldcon.write("map.csv", "name,address,gain\nlevel,0x30,10\nflow,0x31,10\nheat,0x32,10\n"
                   "unused one,0x33,\n")
    meter = sim("modbus").url + "?map=map.csv"
    assert fieldcon.json("-y", "set", meter, "level=3.1", "flow=2.5", "heat=4").status == 0
    assert fieldcon.json("-y", "do", rtu.url, "modbus", "1", "map.csv",
                         "points=level,flow,heat").status == 0
    assert fieldcon.json("-y", "set", rtu.url, "uart2.modbus=own:0x30:1").status == 0
    rtu.records[0].update(level=0, flow=2.5, heat=40)
    result = fieldcon.json("compare", rtu.url, meter)
    assert [(row["variable"], row["reported"], row["value"], row["result"])
            for row in result.of("row")] == [
        ("level", 0, 3.1, "differs"), ("flow", 2.5, 2.5, "same"), ("heat", 40, 4, "unscaled"),
        ("own", None, 3.1, "unknown")], result
    assert result.status == 1
    assert fieldcon.json("compare", rtu.url, meter, "heat=hr.50").status == 0
