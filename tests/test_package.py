import ast
import inspect
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import pcfgem

from support.engines import ROOT
from support.parts import PARTS

REFERENCE = (ROOT / "docs" / "api.md").read_text("utf-8")


def call_of(name, function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def entries_for(name, value):
    if not inspect.isclass(value):
        yield call_of(name, value)
        return
    yield call_of(name, value) if f"`{name}(" in REFERENCE else name
    for member in vars(value):
        if callable(method := getattr(value, member)) and member[0] != "_":
            yield call_of(member, method)
        elif isinstance(method, property) and member[0] != "_":
            yield member


@pytest.mark.parametrize("part", PARTS, ids=lambda m: m.__name__)
def test_the_reference_has_every_name_with_its_true_arguments(part):
    section = REFERENCE.partition(f"## `{part.__name__}`")[2].partition("\n## ")[0]
    entries = [entry for name in part.__all__ for entry in entries_for(name, getattr(part, name))]
    assert [e for e in entries if not re.search(rf"[`.]{re.escape(e)}[`.]", section)] == []


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="this Python has a GIL")
def test_no_module_turns_the_gil_on():
    script = """if True:
        import importlib, pkgutil, sys, pcfgem
        for module in pkgutil.walk_packages(pcfgem.__path__, "pcfgem."):
            if "__" not in module.name and "torch" not in module.name:
                importlib.import_module(module.name)
        sys.exit(sys._is_gil_enabled())
    """
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_command_line_starts_without_numpy():
    script = "import sys, pcfgem._cli.main, pcfgem._cli.train; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


def foreign_members(path):
    """Yield the private attributes that a module uses, and that none of its classes has."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    uses = [node for node in nodes if isinstance(node, ast.Attribute)]
    own = {use.attr for use in uses if ast.unparse(use.value) in ("self", "cls", "super()")}
    own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {"_asdict", "_fields", "_make", "_replace"}  # which are public in a named tuple
    for use in uses:
        if re.match("_[^_]", use.attr) and use.attr not in own:
            yield f"{path.name}:{use.lineno}: {ast.unparse(use)}"


def test_no_module_reaches_into_the_private_members_of_another():
    sources = Path(pcfgem.__file__).parent.rglob("*.py")
    assert [use for path in sources for use in foreign_members(path)] == []
