"""What Shift-Tab shows: each public class, method and property has a NumPy-style docstring."""

import dataclasses
import importlib
import inspect
import pkgutil
import re
import tomllib
from functools import cached_property
from pathlib import Path

import pytest

import dynnb
import dynnb.results
from dynnb.notebook.explorer import Explorer

EXPORTED = {name: getattr(dynnb, name) for name in dynnb.__all__}


def members(owner):
    """The public methods and properties that dynnb gives a class, by the name that they are defined under."""
    found = {}
    for name, member in inspect.getmembers_static(owner):
        function = member.func if isinstance(member, cached_property) else getattr(member, "fget", member)
        function = getattr(function, "__func__", function)
        if not name.startswith("_") and inspect.isfunction(function) and function.__module__.startswith("dynnb."):
            found[function.__qualname__] = function
    return found


def public_classes():
    """Those that the package exports, and each record in `results` that one of their members gives, and so on."""
    records = {"Explorer": Explorer}
    for each in pkgutil.walk_packages(dynnb.results.__path__, "dynnb.results."):
        classes = inspect.getmembers(importlib.import_module(each.name), inspect.isclass)
        records |= {name: record for name, record in classes if record.__module__ == each.name and name[0] != "_"}
    found = [each for each in EXPORTED.values() if inspect.isclass(each)]
    # The list grows as it is read.
    for owner in found:
        results = [inspect.signature(function).return_annotation for function in members(owner).values()]
        results += [kind for name, kind in inspect.get_annotations(owner).items() if not name.startswith("_")]
        names = set(re.findall(r"\w+", str(results)))
        given = [record for name, record in records.items() if name in names or issubclass(record, owner)]
        found += [record for record in given if record not in found]
    return found


def sections(docstring):
    """The text under each underlined heading; the summary has the heading ''."""
    summary, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring or "", flags=re.MULTILINE)
    return {"": summary.strip(), **dict(zip(parts[::2], parts[1::2]))}


def described(section):
    """The names that head an entry with a description, as in `a, b : float` or `*names : str`."""
    heads = re.findall(r"^(\S[^:\n]*)(?::.*)?\n +\S", section, flags=re.MULTILINE)
    return {name for head in heads for name in re.findall(r"\w+", head)}


CLASSES = public_classes()
FUNCTIONS = {name: each for name, each in EXPORTED.items() if inspect.isfunction(each)}
FUNCTIONS |= {name: function for owner in CLASSES for name, function in members(owner).items()}


def test_the_search_finds_the_public_surface():
    assert {"Session", "Simulation", "Explorer", "ModelError"} <= {each.__name__ for each in CLASSES}
    assert {"run", "Session.rerun", "GlobalSolution.grid", "ModelView.to_sympy"} <= FUNCTIONS.keys()


@pytest.mark.parametrize("owner", CLASSES, ids=lambda owner: owner.__name__)
def test_a_class_says_what_it_is_and_describes_its_attributes(owner):
    summary = sections(inspect.cleandoc(owner.__doc__ or ""))[""]
    # A dataclass without a docstring gets its signature as one.
    assert summary and not summary.startswith(f"{owner.__name__}(")
    if dataclasses.is_dataclass(owner):
        lists = [sections(inspect.getdoc(each)).get("Attributes", "") for each in owner.__mro__]
        public = {each.name for each in dataclasses.fields(owner) if not each.name.startswith("_")}
        assert public <= described("".join(lists))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_arguments_and_its_result(name):
    found, signature = sections(inspect.getdoc(FUNCTIONS[name])), inspect.signature(FUNCTIONS[name])
    assert found[""]
    assert described(found.get("Parameters", "")) == signature.parameters.keys() - {"self", "cls"}
    assert ("Returns" in found) == (signature.return_annotation not in (None, "None"))


def test_the_version_is_stated_once():
    settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    assert re.fullmatch(r"\d+\.\d+\.\d+", dynnb.__version__)
    assert "version" not in settings["project"]
    assert settings["tool"]["hatch"]["version"]["path"] == "dynnb/__init__.py"
