"""The earlier releases' source, and what of their interface today's source lacks."""

import importlib
import inspect
import io
import re
import subprocess
import tarfile
from functools import cache
from pathlib import Path

import griffe
import pytest

from mtd_ros.moved import homes

ROOT = Path(__file__).resolve().parents[2]
RELEASES = ("387ed33", "1ba9f81")
"""Both called themselves 0.1.0, so they go by their commits."""

_Kind = griffe.ParameterKind
_POSITIONAL = (_Kind.positional_only, _Kind.positional_or_keyword)
_VARIADIC = (_Kind.var_positional, _Kind.var_keyword)


def unpack(release, folder):
    """Write a release's source into `folder`."""
    wanted = ["mtd_ros", "launch", "config", "setup.py", "test/support"]
    archive = subprocess.run(["git", "archive", release, *wanted], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this copy lacks the git history that holds release {release}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in files:
            if member.isfile() and not member.name.endswith(".onnx"):
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(files.extractfile(member).read())
    return folder


@cache
def package(folder):
    options = {"allow_inspection": False, "try_relative_path": False}
    return griffe.load("mtd_ros", search_paths=[folder], **options)


def breaks(folder):
    """Each public name of the release in `folder` that a program can no longer use, and why."""
    found = {}
    for module in _modules(package(folder)):
        if not _static(module.path) and not _imported(module.path):
            found[module.path] = "the module is gone"
            continue
        for name, old in module.members.items():
            exported = name in (module.exports or ())
            if name[0] == "_" or name in ("log", "logger") or (old.is_alias and not exported):
                continue
            if not old.is_module:
                found.update(_compare(f"{module.path}.{name}", _target(old), _today(module, name)))
    return found


def _modules(module):
    yield module
    for name, child in module.members.items():
        if not child.is_alias and child.is_module and name[0] != "_":
            yield from _modules(child)


def _target(member):
    try:
        return member.final_target if member.is_alias else member
    except griffe.AliasResolutionError:
        return griffe.Attribute(member.name)  # Another package's.


def _static(path):
    try:
        return _target(package(ROOT).modules_collection[path])
    except (KeyError, griffe.AliasResolutionError):
        return None


def _imported(path):
    try:
        return importlib.import_module(path)
    except ModuleNotFoundError as error:
        if not error.name.startswith("mtd_ros"):
            pytest.skip(f"{path} needs {error.name}")
        return None


def _today(module, name):
    """Read from the source where that is plain; an alias is followed by importing it."""
    places = homes(module.path) or [module.path]
    new = next(filter(None, (_static(f"{place}.{name}") for place in places)), None)
    if new is not None and (not new.is_attribute or not _is_callable(module[name])):
        return new
    value = getattr(_imported(module.path), name, new)
    return _defined(value, name) if value is not new else new


def _defined(value, name):
    plain = inspect.unwrap(value)
    path = f"{getattr(plain, '__module__', '')}.{getattr(plain, '__qualname__', '')}"
    return _static(path.strip(".") or name) or griffe.Attribute(name)


def _is_callable(member):
    return _target(member).is_function or _target(member).is_class


def _compare(path, old, new):
    if new is None:
        yield path, "gone"
    elif old.is_function and new.is_function:
        if fault := _signature_fault(old.parameters, new.parameters):
            yield path, fault
    elif old.is_class and new.is_class:
        yield from _compare_classes(path, old, new)
    elif old.kind != new.kind and not old.is_attribute:
        yield path, f"was a {old.kind.value}, and is no longer"


def _compare_classes(path, old, new):
    if fault := _signature_fault(_constructor(old), _constructor(new)):
        yield path, fault
    elif _is_unpacked(old) and not (_is_tuple(new) and len(_fields(old)) == len(_fields(new))):
        yield path, "no longer unpacks into the same number of fields"
    for name, member in old.all_members.items():
        if name[0] == "_" and name not in ("__call__", "__enter__", "__iter__", "__len__"):
            continue
        now = _target(new.all_members[name]) if name in new.all_members else None
        if now is None or (now.is_attribute and _is_callable(member)):
            value = getattr(getattr(_imported(new.module.path), new.name), name, None)
            now = now if value is None else _defined(value, name)
        if member.inherited and now is not None:
            continue  # It is compared in the class that defines it.
        yield from _compare(f"{path}.{name}", _target(member), now)
        if now is not None and _is_called(old, name) and not _is_called(new, name):
            yield f"{path}.{name}", "nothing calls it, so a subclass's override is ignored"
    for name, member in new.all_members.items():
        if "abstractmethod" in _target(member).labels and name not in old.all_members:
            yield f"{path}.{name}", "is a new abstract method, which no subclass has"


def _is_tuple(cls):
    return any(str(base).endswith("NamedTuple") for base in cls.bases)


def _is_unpacked(cls):
    """A tuple whose fields all have defaults is a set of named options, to which one may add."""
    return _is_tuple(cls) and any(field.value is None for field in _fields(cls))


def _fields(cls):
    return [each for each in cls.attributes.values() if "property" not in each.labels]


def _constructor(cls):
    if _is_tuple(cls):
        kind = _Kind.positional_or_keyword
        return [griffe.Parameter(f.name, kind=kind, default=f.value) for f in _fields(cls)]
    if any("Settings" in base.name for base in cls.mro()):
        return []  # `setting` makes every field a keyword with a default.
    return list(cls.parameters)[1:]


def _signature_fault(old, new):
    """What would fail in a call that was right for `old`."""
    kinds = {each.kind for each in new}
    order = [each.name for each in new if each.kind in _POSITIONAL]
    named = {each.name: each for each in new if each.kind not in _VARIADIC}
    for place, each in enumerate(old):
        if each.kind in _VARIADIC:
            if each.kind not in kinds:
                return f"no longer takes *{each.name}"
        elif each.name not in named:
            if not kinds >= set(_VARIADIC if each.kind in _POSITIONAL else _VARIADIC[1:]):
                return f"no longer takes {each.name}"
        elif each.kind in _POSITIONAL and order[place : place + 1] != [each.name]:
            return f"{each.name} is no longer argument {place + 1}"
    required = {each.name for each in old if each.default is None}
    added = [name for name, each in named.items() if each.default is None and name not in required]
    return f"now requires {', '.join(added)}" if added else None


def _is_called(cls, name):
    """Whether the package, and the class itself if it calls its own method, uses that method."""
    method = _target(cls.all_members[name]) if name in cls.all_members else None
    if method is None or not method.is_function or name[0] == "_":
        return False
    return name in _attributes_used(cls.package.filepath.parent)


@cache
def _attributes_used(folder):
    text = "\n".join(path.read_text() for path in folder.rglob("*.py"))
    return set(re.findall(r"(?<=[\w)\]]\.)\w+", re.sub(r"mtd_ros[.\w]+", "", text)))
