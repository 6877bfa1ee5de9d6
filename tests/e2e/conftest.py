"""Fixtures. Each ends what it started. A report of a sanitizer or the watchdog fails the test."""
import contextlib
import functools
import socket
import subprocess
from pathlib import Path

import pytest

from harness.broker import Broker
from harness.program import Fieldcon, Simulator
from harness.server import Server
from harness.terminal import Terminal


@pytest.fixture
def closing():
    with contextlib.ExitStack() as stack:
        yield lambda thing: stack.enter_context(contextlib.closing(thing))


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    """library(SOURCE) builds a C file under tests/e2e for preloading, once."""
    @functools.cache
    def build(source):
        built = tmp_path_factory.mktemp("library") / "library.so"
        subprocess.run(["gcc", "-D_GNU_SOURCE", "-shared", "-fPIC", "-o", built,
                        Path(__file__).parent / source], check=True)
        return built
    return build


@pytest.fixture
def fieldcon(tmp_path, library):
    """run(*args), json(*args) and spawn(*args), in the working folder `home`."""
    with contextlib.closing(Fieldcon(tmp_path)) as program:
        program.preload(library("harness/watchdog.c"))
        yield program


@pytest.fixture
def refusing(closing):
    """Holds a port without listening on it, and returns its number."""
    def hold(host="127.0.0.1", port=0):
        holder = closing(socket.socket())
        holder.bind((host, port))
        return holder.getsockname()[1]
    return hold


@pytest.fixture
def make_broker(tmp_path, closing):
    return lambda *config: closing(Broker(tmp_path, *config))


@pytest.fixture
def broker(make_broker):
    return make_broker()


@pytest.fixture
def server(closing):
    """server(handler, greet) starts a scripted TCP peer."""
    return lambda *args, **options: closing(Server(*args, **options))


@pytest.fixture
def sim(fieldcon):
    """sim(KIND, "KEY=VALUE"...) starts a simulator, with `url`, `device` and tell()."""
    return lambda *args: fieldcon.spawn("--json", "sim", *args, kind=Simulator).ready()


@pytest.fixture
def demo_site(fieldcon):
    """The demo with no console. `site` is its site file."""
    return fieldcon.spawn("--json", "demo", "--serve", kind=Simulator).ready()


@pytest.fixture
def console(fieldcon):
    """console(*args, size=(80, 24), env={}) runs the binary in a terminal."""
    def start(*args, env=None, **options):
        terminal = Terminal(args, fieldcon.environment(env), fieldcon.home, **options)
        fieldcon.started.append(terminal)
        return terminal
    return start
