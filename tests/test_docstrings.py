"""Holds ``help()`` of each public name to its signature, and runs its examples."""

import dataclasses
import doctest
import inspect
import shutil
from functools import cached_property

import pytest
from numpydoc.docscrape import NumpyDocString

from support.engines import ROOT
from support.parts import PARTS

PROPERTIES = (property, cached_property)


def members_of(cls):
    """Yield the public methods and properties, with those inherited within the package."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("pcfgem")]
    for name in dict.fromkeys(name for base in own for name in vars(base) if name[0] != "_"):
        member = getattr(cls, name)
        if name not in fields_of(cls) and (callable(member) or isinstance(member, PROPERTIES)):
            yield name, member


def public_names():
    for part in PARTS:
        for name in part.__all__:
            path, value = f"{part.__name__}.{name}", getattr(part, name)
            yield pytest.param(path, value, id=path)
            for member, method in members_of(value) if inspect.isclass(value) else ():
                yield pytest.param(f"{path}.{member}", method, id=f"{path}.{member}")


def fields_of(value):
    if dataclasses.is_dataclass(value):
        return [field.name for field in dataclasses.fields(value) if field.name[0] != "_"]
    return list(getattr(value, "_fields", ()))


def arguments_of(value):
    """Return the names as a docstring spells them, with their stars."""
    if inspect.isclass(value) and issubclass(value, Exception) and "__init__" not in vars(value):
        return []
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    parameters = inspect.signature(value).parameters.values()
    return [stars.get(p.kind, "") + p.name for p in parameters if p.name != "self"]


def explained(entries):
    assert [entry.name or entry.type for entry in entries if not entry.desc] == []
    return [name.strip() for entry in entries for name in entry.name.split(",")]


def check_parameters(value, sections):
    arguments, documented = arguments_of(value), explained(sections["Parameters"])
    if arguments and arguments[-1].startswith("**") and arguments[-1] not in documented:
        # The keywords that it takes may stand in for **options.
        assert set(arguments[:-1]) < set(documented)
    else:
        assert sorted(documented) == sorted(arguments)


def check_result(function, sections):
    results = sections["Returns"] + sections["Yields"]
    returns_nothing = inspect.signature(function).return_annotation in (None, "None")
    assert bool(explained(results)) != returns_nothing, "Returns or Yields does not fit"


@pytest.mark.parametrize(("name", "value"), list(public_names()))
def test_docstring(name, value, tmp_path, monkeypatch):
    text = inspect.cleandoc(value.__doc__ or "")
    sections = NumpyDocString(text)
    assert any(sections["Summary"])
    if fields := fields_of(value):
        assert set(fields) <= set(explained(sections["Attributes"] + sections["Parameters"]))
        if sections["Parameters"]:
            check_parameters(value, sections)
    elif not isinstance(value, PROPERTIES):
        check_parameters(value, sections)
        if not inspect.isclass(value):
            check_result(value, sections)

    examples = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert examples.examples or not sections["Examples"]
    if examples.examples:
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
        monkeypatch.chdir(tmp_path)
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert doctest.DocTestRunner(verbose=False, optionflags=flags).run(examples).failed == 0
