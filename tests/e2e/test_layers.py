"""Folders are layers, and each uses only those before it: in its includes, and when linked."""
import re
import subprocess
from pathlib import Path, PurePath

import pytest

from harness import BINARY, ROOT

# Lowest first. Each folder in backend/drivers is a layer apart, at that place.
LAYERS = """
    backend/util backend/loop backend/core backend/site backend/monitor backend/link
    backend/registers backend/drivers backend/store backend/commission backend/sim
    tui/widgets tui/commands tui/console tui/panes tui/app
""".split()
TERMINAL_HEADER = re.compile(r"(.*/)?(n?cursesw?|term|termcap|panel|menu|form)\.h|readline/.*")

FILES = sorted(path.relative_to(ROOT) for top in ("backend", "tui")
               for path in (ROOT / top).rglob("*.[ch]"))


def layer(path):
    return "/".join(path.parts[:2])


def objection(user, used):
    """Why one file may not use another, or None."""
    if layer(user) not in LAYERS or layer(used) not in LAYERS:
        return "outside the layers"
    if LAYERS.index(layer(used)) > LAYERS.index(layer(user)):
        return "a higher layer"
    if layer(used) == "backend/drivers":
        if layer(user) == "backend/drivers" and user.parts[2] != used.parts[2]:
            return "another driver"
        if layer(user) == "backend/sim":
            return "a simulator shares nothing with a driver"
        if layer(user) not in ("backend/drivers", "tui/panes"):
            return "only a pane may know a driver"
    if used.name == "private.h" and user.parent != used.parent:
        return "private to its folder"
    return None


def assert_allowed(uses):
    found = [f"{user} uses {what}: {why}" for user, used, what in uses
             if (why := objection(user, used))]
    assert uses
    assert not found, "\n".join(found)


def includes():
    return [(path, bracket, name) for path in FILES for bracket, name in
            re.findall(r'^\s*#\s*include\s*([<"])(.*?)[>"]', (ROOT / path).read_text(), re.M)]


def symbols(option):
    """Pairs of a source file and a global symbol of its object file."""
    sources = {str(BINARY.parent / "obj" / path.with_suffix(".o")): path
               for path in FILES if path.suffix == ".c"}
    listing = subprocess.run(["nm", "--portability", "--print-file-name", "--extern-only", option,
                              *sources], capture_output=True, text=True, check=True).stdout
    return [(sources[file], name) for file, name in re.findall(r"^(.*): (\S+)", listing, re.M)]


def test_every_folder_has_its_place():
    assert {layer(path) for path in FILES} == set(LAYERS), "add a new folder to LAYERS"
    assert not list((ROOT / "backend/drivers").glob("*.[ch]")), "each driver has a folder"


def test_includes_point_one_way():
    ours = [(path, Path(name), name) for path, bracket, name in includes()
            if bracket == '"' or (ROOT / name).exists()]
    assert_allowed(ours)
    assert [(path, name) for path, used, name in ours if used not in FILES] == [], \
        "name a header by its whole path"


def test_calls_point_one_way():
    """A declaration in a low header would hide an upward call from the test of includes."""
    owners = {name: path for path, name in symbols("--defined-only")}
    uses = [(path, owners[name], f"{name} of {owners[name]}")
            for path, name in symbols("--undefined-only") if name in owners]
    assert_allowed(uses)


def test_the_backend_has_no_terminal_code():
    users = {path for path, bracket, name in includes()
             if bracket == "<" and TERMINAL_HEADER.fullmatch(name)}
    assert users and [path for path in users if path.parts[0] == "backend"] == []


def test_the_backend_never_prints():
    printing = re.compile(r"stdout|stderr|puts|putchar|perror|(__)?v?printf(_chk)?")
    uses = [(path, name) for path, name in symbols("--undefined-only")
            if path.parts[0] == "backend"]
    assert uses and [(path, name) for path, name in uses if printing.fullmatch(name)] == []


@pytest.mark.parametrize("user, used", [
    ("tui/widgets/a.c", "tui/console/b.h"),
    ("backend/sim/a.c", "tui/widgets/b.h"),
    ("backend/drivers/relay/a.c", "backend/drivers/pump/b.h"),
    ("backend/sim/a.c", "backend/drivers/pump/b.h"),
    ("tui/commands/a.c", "backend/drivers/pump/b.h"),
    ("tui/panes/a.c", "tui/console/private.h"),
    ("backend/new/a.c", "backend/util/b.h"),
])
def test_the_rule_refuses(user, used):
    assert objection(PurePath(user), PurePath(used))
