"""Runs the examples of the manual, each page in a scratch folder of its own.

A block that cannot run here has `<!-- not run: why -->` on the line before it. Its commands and options must still
exist. C# blocks are compiled by test_packages.py, and test_upkeep.py checks what backup, restore and upgrade leave.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import command_line
import manual
import pytest
from conftest import CASES, ROOT, Server, fetch, model

import onlinesme

# What the Python examples take for granted.
PYTHON_CONTEXT = """
import numpy as np, onlinesme, pathlib
model_text, shots = pathlib.Path("qubit.toml").read_text(), np.load("shots.npy")
digitiser = np.array_split(shots[0], 5, axis=-1)
lab = onlinesme.connect("localhost:50051")
qubit = lab.experiment("q0")
"""

# These would reach, or listen on, something other than the test's own server.
FOREIGN_OPTIONS = {"--bind", "--nats", "--tls-cert"}


@pytest.fixture(scope="module")
def lab_server(sme, tmp_path_factory):
    """Has the experiments that the examples name, and enough shots in q0 for those that wait for precision."""
    server = Server(sme, tmp_path_factory.mktemp("store"), f"q0={CASES}/paper-qubit/model.toml",
                    f"ramsey={CASES}/ramsey-pulses/model.toml")
    try:
        command_line.run(sme, "simulate", CASES / "paper-qubit/model.toml", "--at", "alpha=1.2,beta=0.7", "--seed", 1,
                         "--shots", 300_000, "--send", "q0", "--server", server.address)
        yield server
    finally:
        server.kill()


@pytest.fixture
def folder(tmp_path, monkeypatch, lab_server):
    (tmp_path / "qubit.toml").write_text(model("paper-qubit"))
    for name in ("paper-qubit/shots.npy", "ramsey-pulses/x.npy", "ramsey-pulses/y.npy"):
        shutil.copy(CASES / name, tmp_path)
    shutil.copytree(CASES, tmp_path / "tests/cases")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SME_SERVER", lab_server.address)
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "clients/python"))
    return tmp_path


def command_lines(block):
    """The words of each simple command, less comments and redirections."""
    if block.language not in ("sh", "console"):
        return
    for line in block.code.replace("\\\n", " ").splitlines():
        if block.language == "sh" or line.startswith("$ "):
            line = re.sub(r"dotnet run .*--project src/Cli.* -- ", "sme ", line.removeprefix("$ "))
            for part in re.split(r" (?:&&|\|) ", re.sub(r"(^|\s)#.*", "", line)):
                if words := shlex.split(re.sub(r" (>.*|&)$", "", part.strip())):
                    yield words


def take(words, option):
    """Removes an option, and returns its value."""
    if option not in words:
        return None
    at = words.index(option)
    del words[at]
    return words.pop(at)


def run_sme(sme, words, server, folder):
    """Runs a command as written, but on ports and folders of our own, and cut short if it would never end."""
    assert not FOREIGN_OPTIONS & set(words), f"Mark this block as not run: {words}"
    assert (take(words, "--server") or server.address).endswith(server.address), f"Mark this block as not run: {words}"
    if words[0] in ("serve", "demo"):
        for option in ("--data", "--grpc-port", "--http-port"):
            take(words, option)
    if words[0] == "serve":
        Server(sme, folder / "store", *words[1:]).kill()
        return
    if words[0] in ("backup", "restore"):
        take(words, "--data")
        assert not any(os.path.isabs(word) for word in words), f"Use a relative path: {words}"
        words += ["--data", str(folder / "store")]
    if "--out" in words:
        target = folder / words[words.index("--out") + 1]
        assert folder in target.resolve().parents, f"Write to a relative path: {words}"
        target.unlink(missing_ok=True)
    if (words[0] == "demo" or "--send" in words) and "--shots" not in words:
        words += ["--shots", "100"]
    if words[0] == "demo":
        words += ["--grpc-port", "0", "--http-port", "0"]
    if words[0] == "watch" and "--once" not in words:
        words += ["--once"]
    command_line.run(sme, *words)


def run_block(sme, block, server, folder):
    if block.language == "toml":
        with onlinesme.connect(server.address) as lab:
            lab.create("example", block.code)
            lab.delete("example")
    elif block.language == "json":
        json.loads(block.code)
    elif block.language == "python":
        code = manual.redirect(f"{PYTHON_CONTEXT}{block.code}", server)
        subprocess.run([sys.executable, "-c", code], check=True, timeout=120)
    for program, *words in command_lines(block._replace(code=manual.redirect(block.code, server))):
        if program == "sme":
            run_sme(sme, words, server, folder)
        elif program == "curl":
            address, path = words[-1].removeprefix("http://").split("/", 1)
            assert address == server.http_address, f"Mark this block as not run: {words}"
            with fetch(server, f"/{path}") as answer:
                assert answer.readline()


@pytest.mark.parametrize("page", [page for page in manual.PAGES if any(block.runs for block in manual.blocks(page))])
def test_examples_run(sme, lab_server, folder, page):
    for block in manual.blocks(page):
        if block.runs:
            run_block(sme, block, lab_server, folder)


@pytest.mark.parametrize("page", manual.PAGES)
def test_commands_and_options_exist(sme, page):
    lines = [words for block in manual.blocks(page) for words in command_lines(block)]
    lines += [text.split() for text in re.findall(r"`(sme [a-z][^`]*)`", manual.prose(page))]
    for _, command, *words in (line for line in lines if line[0] == "sme" and not line[1].startswith("-")):
        assert command in command_line.commands(sme)
        named = {option for word in words for option in re.findall(r"^\[?(--[\w-]+)", word)}
        assert named <= {"--help", *command_line.options(sme, command)}, f"sme {command} {' '.join(words)}"


def anchors(page):
    titles = re.findall(r"^#+ (.*)", manual.prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", manual.PAGES)
def test_links_resolve(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", re.sub("`[^`]*`", "", manual.prose(page))):
        target = os.path.join(os.path.dirname(page), path) if path else page
        if not (ROOT / target).exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert not broken
