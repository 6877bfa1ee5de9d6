"""Site files and URLs."""
import pytest

from harness import ROOT

FIXTURE = ROOT / "tests/fixtures/v1/site.ini"
SECRET = {"SITE_PASSWORD": "hunter2"}


@pytest.fixture
def url(refusing):
    return f"relay://127.0.0.1:{refusing()}"


@pytest.fixture
def sample(url):
    """The fixture's text, with its links on a port that the test holds."""
    return FIXTURE.read_text().replace("127.0.0.1:1", url.split("//")[1])


def known(fieldcon, path):
    result = fieldcon.json("-s", path, "devices", env=SECRET)
    assert result.status == 0, result
    return {row["device"]: row["id"] for row in result.of("row")}


def settings(text):
    return {line for line in text.splitlines() if line and not line.startswith(";")}


def test_the_first_format_opens_and_saves_whole(fieldcon, console, sample, url):
    screen = console("-s", fieldcon.write("site.ini", sample), env=SECRET)
    screen.see("East station")
    screen.command("save-site copy")
    screen.see("copy.ini")
    saved = (fieldcon.home / "config/fieldcon/sites/copy.ini").read_text()
    assert settings(saved) == settings(sample)
    assert known(fieldcon, "copy") == {"panel": url, "东区泵站": "pump:XTWSCLC/JS"}


@pytest.mark.parametrize("encode", [
    lambda text: text.encode("gbk"),
    lambda text: text.encode("utf-16"),
    lambda text: text.encode("utf-16-be"),
    lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    lambda text: text.replace("\n", "\r").encode(),
    lambda text: text.replace("\n", "  \n\n   ").replace("url", "URL").encode(),
    lambda text: text.replace("[device", "[Device").replace("poll = 2", "poll=2 ; s").encode(),
    lambda text: text.translate(str.maketrans("=[]:", "＝【】：")).replace("8.5", "8,5").encode(),
])
def test_what_office_programs_do_to_a_file_changes_nothing(fieldcon, encode, sample, url):
    path = fieldcon.write("site.ini", encode(sample))
    assert known(fieldcon, path) == {"panel": url, "东区泵站": "pump:XTWSCLC/JS"}


@pytest.mark.parametrize("name", ["东区" * 20, "crew \U0001F469\u200D\U0001F527"])
def test_a_long_or_unusual_name_is_kept_whole(fieldcon, name, url):
    path = fieldcon.write("site.ini", f"[device {name}]\nurl = {url}\n")
    assert list(known(fieldcon, path)) == [name]


@pytest.mark.parametrize("text, line, words", [
    ("[devise a]\nurl = relay://127.0.0.1:1", 1, 'did you mean "device"'),
    ("[device a]\nulr = relay://127.0.0.1:1", 2, '"ulr"'),
    ("[device a]\nurl = rely://127.0.0.1:1", 2, 'did you mean "relay"'),
    ("[broker a]\nurl = mqtt://127.0.0.1:1\n\ncafle = x", 4, 'did you mean "cafile"'),
    ("[device a]\nurl = relay://127.0.0.1:1\npoll = often", 3, "0..86400"),
    ("[device a]\nurl = relay://127.0.0.1:1\nack = on", 3, "does not apply"),
    ("[device a]\nurl = relay://127.0.0.1:99999", 2, "1..65535"),
    ("[device a]\nid = pump:A", 2, "pump:PRODUCT/DEVICE"),
    ("[device a]\nid = pmup:A/B", 2, 'did you mean "pump:A/B"'),
    ("[device a]\nid = pump:A/B\n[device a]\nid = pump:A/C", 3, "already in use"),
    ("[device a]\nid = pump:A/B\nid = pump:A/C", 3, "line 2"),
    ("[device a]", 1, "needs a url or an id"),
    ("[alarm a]\npoint = Ua\nabove = 1\nbelow = 2", 1, "exactly one"),
    ("[alarm a]\npoint = Ua\nabov = 1", 3, 'did you mean "above"'),
    ("[device lift]\nid = pump:A/B\n[alarm a]\ndevice = lfit\npoint = Ua\nabove = 1", 3, '"lift"'),
    ("[site]\nversion = 2", 1, "newer"),
    ("[site]\nwhat is this", 2, "KEY = VALUE"),
    ("name = x", 1, "before the first"),
    ("[site]\nname = " + "x" * 9000, 2, "longer than"),
])
def test_a_mistake_gets_the_file_the_line_and_the_nearest_word(fieldcon, text, line, words):
    fieldcon.write("site.ini", text)
    result = fieldcon.run("-s", "site.ini", "devices")
    assert result.status == 2
    assert f"site.ini:{line}: " in result.err and words in result.err


def test_a_workbook_and_a_huge_file_are_refused(fieldcon):
    assert "workbook" in fieldcon.run("-s", fieldcon.write("a.ini", b"PK\3\4"), "devices").err
    assert "larger than the limit" in fieldcon.run("-s", "/dev/zero", "devices").err


def test_a_password_in_a_url_is_never_printed(fieldcon, refusing):
    host = f"127.0.0.1:{refusing()}"
    for url in (f"mqtt://ops:hunter2@{host}", "mqtt://ops:hunter2@127.0.0.1:x",
                "mqtt://ops:hunter2", f"mqtt://{host}?password=hunter2"):
        result = fieldcon.json("-c", url, "get", "pump:A/B")
        assert result.status in (2, 3) and "hunter2" not in result.out + result.err
