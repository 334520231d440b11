"""Each name that docs/interface.md promises has an example in its docstring, and it runs."""

import doctest
import re
import shutil
import sys
from importlib import import_module

import pytest
from helpers import ROOT

import cellfree_energy
from cellfree_energy import plots
from cellfree_energy.sweep import grid, stats, sweep


def promised():
    page = (ROOT / "docs/interface.md").read_text()
    for module, names in re.findall(r"^\| `(cellfree_energy[\w.]*)` \|(.*?)\|", page, re.MULTILINE):
        yield from (f"{module}:{name}" for name in re.findall(r"`(\w+)`", names))


def test_all_top_level_names_are_promised():
    assert {f"cellfree_energy:{name}" for name in cellfree_energy.__all__} <= set(promised())


@pytest.mark.parametrize("path", list(promised()))
def test_the_example_runs(path, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    module, name = path.split(":")
    thing = getattr(import_module(module), name)
    names = {one: getattr(cellfree_energy, one) for one in cellfree_energy.__all__}
    names |= {"grid": grid, "sweep": sweep, "stats": stats, "plots": plots}
    names |= vars(sys.modules[thing.__module__])
    example = doctest.DocTestParser().get_doctest(thing.__doc__, names, path, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert attempted and not failed
