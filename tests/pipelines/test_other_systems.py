"""What Windows and macOS need, as far as Linux can show it."""

import ast
import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from lustrum.pipelines.cli import ui

from cases import ROOT

SLEEP = "import time; time.sleep(60)"
SERVER = f"import subprocess, sys; print(subprocess.Popen([sys.executable, '-c', {SLEEP!r}]).pid, flush=True); {SLEEP}"


@pytest.fixture
def family():
    """A stand-in for Dagster's server, and its child. The child is in no group that the server leads."""
    with subprocess.Popen([sys.executable, "-c", SERVER], stdout=subprocess.PIPE) as server:
        child = psutil.Process(int(server.stdout.readline()))
        yield server, child
        server.kill()
        with suppress(psutil.NoSuchProcess):
            child.kill()


def ends(process):
    with suppress(psutil.NoSuchProcess):
        for _ in range(150):
            if process.status() == psutil.STATUS_ZOMBIE:
                return True
            time.sleep(0.1)
        return False
    return True


@pytest.mark.parametrize("how", ["interrupted", "crashed"])
def test_the_servers_children_end_with_it_where_there_are_no_process_groups(family, monkeypatch, how):
    server, child = family
    monkeypatch.delattr(os, "killpg", raising=False)
    monkeypatch.setattr(ui, "_LOOK_SECONDS", 0.05)

    def look():
        if how == "interrupted":
            raise KeyboardInterrupt
        server.kill()

    ui._supervise(server, look)
    assert ends(child)


def test_the_watchdog_ends_them_too_when_the_command_is_killed(family):
    server, child = family
    script = (
        f"from lustrum.pipelines.cli.watchdog import watched\nwith watched({server.pid}): print(flush=True); {SLEEP}"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as starter:
        starter.stdout.readline()
        starter.kill()
    server.wait(20)
    assert ends(child)


def lacks_an_encoding(call):
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    if any(keyword.arg == "encoding" for keyword in call.keywords):
        return False
    if name == "open":
        modes = [argument.value for argument in call.args if isinstance(argument, ast.Constant)]
        return not call.args or bool({"r", "w", "x", "a"} & set(modes))
    return len(call.args) == {"read_text": 0, "write_text": 1}.get(name)


@pytest.mark.parametrize("folder", ["data", "resources/project", "resources/reading"])
def test_text_is_never_left_to_the_systems_code_page(folder):
    calls = [
        f"{file.name}:{node.lineno}"
        for file in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.Call) and lacks_an_encoding(node)
    ]
    assert calls == []
