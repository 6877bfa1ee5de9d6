"""No file outside a driver's folder and its pane names it, its points or its actions.

The names are read from the drivers' own sources. Comments, examples and sentences for people may
mention them, and so may the simulators and the demo.
"""
import re

import pytest

from harness import ROOT

TEXT = r'"(?:[^"\\\n]|\\.)*"'
COMMENT = re.compile(rf"({TEXT}|'(?:[^'\\]|\\.)*')|/\*.*?\*/|//[^\n]*", re.S)
FOR_PEOPLE = re.compile(rf"(?:\bN?_\(|\.example =)(?:\s*{TEXT})+")
NAMED = re.compile(r'(?:\.name =|\.listing =|#define \w+|\{|[A-Z]\(|device_event\([^,]+,)\s*'
                   r'"([\w.#+-]+)"')
# Most points and actions are plain words, which only count where something is looked up by them.
LOOKUP = re.compile(
    r'\b(?:kind_find|kind_point|kind_action|point_find|point_good|device_listing'
    r'|request_new_action)\((?:[^,()"]+,\s*)?"[^"]+"'
    r'|\((?:[\w>.-]*(?:kind|driver|action|point|listing))->name,\s*"[^"]+"')
SIMULATION = ("backend/sim/", "tui/commands/sim.", "tui/commands/demo.", "tui/commands/fault.")
# Words that a driver uses too, but that are not its own: keys of stored rows and of JSON lines.
SHARED = {"at", "device_id", "device_time", "device_type", "topic", "topics"}


def code_of(text):
    return FOR_PEOPLE.sub("", COMMENT.sub(lambda match: match[1] or "", text))


def read_sources():
    return {str(path.relative_to(ROOT)): code_of(path.read_text())
            for top in ("backend", "tui") for path in (ROOT / top).rglob("*.[ch]")}


SOURCES = read_sources()
DRIVERS = "\n".join(code for name, code in SOURCES.items() if name.startswith("backend/drivers/"))
FOLDERS = {path.name for path in (ROOT / "backend/drivers").iterdir()}
SORTS = FOLDERS | set(re.findall(r'struct (?:kind|driver) \w+ = \{\s*\.name = "(.+?)"', DRIVERS))
SCHEMES = set(re.findall(r'"([\w+]+)://', DRIVERS)) - {"http", "https", "mqtt", "mqtts"}
COINED = {name for name in NAMED.findall(DRIVERS)
          if re.search(r"[a-z][._-][a-z#]|[a-z][A-Z]", name)}
NAMES = (SORTS | {sort + "s" for sort in SORTS} | SCHEMES | COINED) - SHARED
SYMBOL = re.compile(r"\b(?:%s)_\w+" % "|".join(SORTS - SHARED), re.I)
PANES = tuple(name.removesuffix(".c") for name, code in SOURCES.items()
              if name.startswith("tui/panes/") and re.search(r'\.kinds = "\w', code))


def mentions(code):
    found = re.findall(r'#include "(backend/drivers/[^"]+)"', code) + LOOKUP.findall(code)
    found += SYMBOL.findall(re.sub(TEXT, "", code))
    for text in re.findall(rf"'(?:[^'\\]|\\.)*'|({TEXT})", code):
        found += [word for word in re.split(r'[|" :]', text) if word in NAMES]
    return found


def test_no_neutral_file_names_a_driver():
    neutral = {name: code for name, code in SOURCES.items()
               if not name.startswith(("backend/drivers/", *PANES, *SIMULATION))}
    assert {"backend/store/journal.c", "tui/panes/site_tiles.c"} <= set(neutral)
    assert {name: mentions(code) for name, code in neutral.items() if mentions(code)} == {}


def test_no_driver_reaches_into_the_store():
    assert not re.findall(r'#include "(?:backend/(?:store|commission|sim)|tui)/.*', DRIVERS)


@pytest.mark.parametrize("line", [
    '#include "backend/drivers/relay/codec.h"',
    '{ "relay|relay-http", "all|only" },',
    '{ N_("Pumps"), "pump rtu" },',
    'url = "at+tcp://decode.invalid:1";',
    'if (!strcmp(notice->what, "door-record"))',
    'points = { "CurrentLiquidLevel" };',
    'points = { "ups.mode" };',
    'listings[] = { "points", "robots" };',
    'return !strcmp(request->action->name, "auto");',
    'point = point_good(device, "slide");',
    'if (device->kind == &door_kind)',
    'search.port = WLINK_SEARCH_PORT;',
])
def test_a_mention_is_caught_but_not_in_a_comment(line):
    assert mentions(code_of(line))
    assert not mentions(code_of(f"/* {line} */"))
