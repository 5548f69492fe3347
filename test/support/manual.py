"""The manual's pages, and the code in them."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def prose(page):
    return _BLOCK.sub("", page.read_text())


def blocks(*languages):
    """Each code block's page and text."""
    for page in PAGES:
        for language, text in _BLOCK.findall(page.read_text()):
            if language in languages:
                yield page.name, text


def commands(*start):
    """The words after `start` in each shell command that holds it, in a block or in a sentence."""
    lines = [line for _, text in blocks("bash", "sh") for line in _lines(text)]
    if start == ("python",):
        lines += [span for page in PAGES for span in re.findall(r"`(python [^`]*)`", prose(page))]
    found = []
    for words in (shlex.split(line.partition(" >> ")[0], comments=True) for line in lines):
        at = next((i for i in range(len(words)) if tuple(words[i : i + len(start)]) == start), None)
        if at is not None and words[at + len(start) :] not in found:
            found.append(words[at + len(start) :])
    return found


def _lines(text):
    return text.replace("\\\n", " ").splitlines()
