"""Lines of numbers, with their names before them, above them or in a comment."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from mtd_ros.errors import InputError
from mtd_ros.files.calibration import legends
from mtd_ros.files.calibration.fields import KNOWN, Fields, name_of
from mtd_ros.textfile import brief, plain
from mtd_ros.textfile.numerals import without_code

_MOST_LINES, _LONGEST_LINE = 10_000, 10_000
_COMMENT = re.compile(r"#|//|^\s*%")
_NUMBER = re.compile(r"(?<![\w.])[-+]?\.?\d")
_NEXT_NAME = re.compile(
    r"(?<![\w.])([a-z][\w.]{0,40}(?= ?(?:[(\[]\w+[)\]])?[\"']?\s{0,9}[:=])(?: ?[(\[]\w+[)\]])?"
    r"|(?:[fc][xy]|[kp]\d|q?[wxyz]|width|height)(?=[\s,;]{1,9}[-+.\d]))[\"']?\s*[:=]?"
)
_REMARK = re.compile(r" ?[(\[][^()\[\]]*[)\]]")
_DISTORTION = re.compile(r"\b(dist|radial|tangential)")
_SMALL_UNIT = re.compile(r"\b([cm]m|(centi|milli)met(re|er)s?)\b")
_MATRICES = ("k", "r", "p", "extrinsics", "camera_in_lidar", "pose", "rcl", "rotation")


@dataclass
class _Item:
    """A name or a title, the lines that say what each number is, and the rows of numbers."""

    label: str = ""
    rows: list[str] = field(default_factory=list)
    legend: list[str] = field(default_factory=list)
    inline: bool = False
    """Its numbers began on the line of its label."""
    open_brackets: int = 0

    def add(self, row: str) -> None:
        self.rows.append(row)
        self.open_brackets += row.count("[") - row.count("]")

    @property
    def key(self) -> str:
        return _REMARK.sub("", self.label).strip(" \t\"',;|{")

    def takes(self, row: str) -> bool:
        """Whether a row without a name goes on from this block's."""
        if not self.inline:
            return True
        if self.open_brackets > 0:
            return True
        width = len(_NUMBER.findall(self.rows[0]))
        is_matrix = name_of(self.key) in _MATRICES
        return is_matrix and width == len(_NUMBER.findall(row)) <= 4 and len(self.rows) < width


def typed_entries(text: str) -> dict[str, list[str]]:
    """The text of each name's numbers, once for each time that it is given."""
    entries: dict[str, list[str]] = {}
    for block in _blocks(text):
        entries.setdefault(block.key, []).append(" ".join(block.rows).strip())
    return entries


def typed_document(text: str, bare: str) -> dict[str, Any]:
    """Values by name. Numbers that have none, or only a title, are put under `bare`."""
    document: dict[str, Any] = {}
    unnamed, titled = [], []
    for block in _blocks(text):
        key, value = block.key, re.sub(r"(?<![a-z])(px|pixels?)\b", "", " ".join(block.rows))
        if not value.strip():
            continue
        if block.legend and (parts := legends.name_numbers(block.legend, value)):
            is_placed = name_of(key) in ("extrinsics", "camera_in_lidar", "pose")
            entries: dict[str, Any] = {key: parts} if is_placed else parts
        elif not key:
            unnamed.append(value)
            continue
        else:
            entries = dict([legends.with_unit(block.label, key, value.strip(" \t,;"))])
            is_title = not (block.inline or unnamed or _DISTORTION.search(key))
            if is_title and name_of(key) not in KNOWN:
                titled.append(key)
        for name, entry in entries.items():
            if document.setdefault(name, entry) != entry and name_of(name) in KNOWN:
                raise InputError(f"{name} is given twice, with different values; remove one")
    fields = Fields(document)
    if titled and not any(name in fields for name in (name_of(bare), "fx", "x")):
        unnamed.insert(0, document.pop(titled[0], ""))
    if unnamed:
        if name_of(bare) in fields or "fx" in fields:
            raise InputError(
                f"the numbers '{brief(' '.join(unnamed))}' have no name; put theirs before them"
            )
        document[bare] = " ".join(unnamed)
    _check_remarks(plain(text), Fields(document))
    return document


def _check_remarks(text: str, fields: Fields) -> None:
    """A title or a comment may change what the numbers mean."""
    is_bare_pose = any(isinstance(fields.get(name), str) for name in ("pose", "extrinsics"))
    if is_bare_pose and (unit := _SMALL_UNIT.search(text)):
        raise InputError(f"it speaks of {unit[0]}, but a transform is in metres; convert it")
    has_model = any("model" in name for name in fields)
    if not has_model and (lens := re.search("fisheye|equidistant", text)):
        raise InputError(
            f"it says '{lens[0]}' but names no lens model; "
            "add the line 'distortion_model: equidistant', or plumb_bob"
        )


def _blocks(text: str) -> list[_Item]:
    lines = without_code(plain(text)).split("\n")
    if len(lines) > _MOST_LINES or max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(
            f"it is over the limit of {_MOST_LINES:,} lines of {_LONGEST_LINE:,} characters; "
            "check that it is the file you mean"
        )
    blocks = [_Item()]
    for line in lines:
        code, *rest = _COMMENT.split(line, maxsplit=1)
        comment = "".join(rest)
        if not _NUMBER.search(code) or _is_title(code):
            _add_words(blocks, code, comment)
            continue
        for label, value in _labelled(code):
            last = blocks[-1]
            legend = [words for words in (label, comment) if legends.is_legend(words, not label)]
            awaited = last.legend and not last.rows and not re.search("[:=]", code)
            if awaited and name_of(label) not in KNOWN:
                last.add(value)  # A table's row may begin with the camera's name.
            elif label or legend:
                named = "" if label in legend and not _REMARK.search(label) else label
                above = last.legend if not last.rows else []
                blocks.append(_Item(named, legend=above + legend, inline=True))
                blocks[-1].add(value)
            elif last.takes(value):
                last.add(value)
            else:
                blocks.append(_Item(rows=[value]))
    return blocks


def _add_words(blocks: list[_Item], code: str, comment: str) -> None:
    """A line without numbers: a legend, a name or title, or a name with a word for its value."""
    label, _, value = (part.strip() for part in code.replace("=", ":").partition(":"))
    if legends.is_legend(words := f"{code} {comment}"):
        if blocks[-1].rows:
            blocks.append(_Item())
        if name_of(_Item(label).key) in KNOWN:
            blocks[-1].label = label
        blocks[-1].legend.append(words)
    elif re.search("[a-z]", label):
        waiting = blocks[-1].legend if not blocks[-1].rows else []
        blocks.append(_Item(label, legend=waiting, inline=bool(value)))
        if value:
            blocks[-1].add(value)
    elif name_of(comment) in (*_MATRICES, "d"):
        blocks.append(_Item(comment.strip(" :")))
    elif "]" in code and blocks[-1].rows:
        blocks[-1].add(code)


def _is_title(line: str) -> bool:
    """One that begins with a digit, such as a date, and has more words than numbers."""
    words = line.split()
    mostly_words = 2 * sum(word[0].isalpha() for word in words) >= len(words)
    return line.lstrip()[0].isdigit() and mostly_words and not re.search("[:=]|px|pixel", line)


def _labelled(line: str) -> Iterator[tuple[str, str]]:
    """The names on a line that holds numbers, each with the text that follows it."""
    head = _NUMBER.split(line, maxsplit=1)[0]
    if not re.search("[a-z]", head):
        label, rest = "", line
    elif mark := re.search("[:=]", head):
        label, rest = line[: mark.start()], line[mark.end() :]
    else:
        label = head.rstrip("[(,;|-\"' \t")
        rest = line[len(label) :]
    first, *others = _NEXT_NAME.split(rest)
    yield label.strip(), first
    yield from zip(others[::2], others[1::2], strict=True)
