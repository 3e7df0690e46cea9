"""Reads the Markdown pages and their code blocks."""

import re
from typing import NamedTuple

from conftest import ROOT

PAGES = sorted(
    path.relative_to(ROOT).as_posix()
    for pattern in ("*.md", "docs/*.md", "examples/*.md", "clients/*/*.md", "src/*/*.md")
    for path in ROOT.glob(pattern))

_FENCE = re.compile(r"^(<!-- not run: [^\n]+ -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    language: str
    code: str
    runs: bool


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page):
    return [Block(language, code, not exempt) for exempt, language, code in _FENCE.findall(read(page))]


def prose(page):
    return _FENCE.sub("", read(page))


def redirect(text, server):
    """Points the default addresses at a test's own server."""
    text = re.sub(r"(localhost|127\.0\.0\.1):50051", server.address, text)
    return re.sub(r"(localhost|127\.0\.0\.1):8051", server.http_address, text)
