"""Hold each public docstring to its parts. pytest runs the examples themselves, with those of every module."""

import ast
import inspect
import re
import textwrap
import typing
from functools import cached_property
from pathlib import Path

import pytest

import exactfluid as ef
from exactfluid.solvers.reference.recursion import Recursion
from exactfluid.sources.model import Model

PROPERTIES = (property, cached_property)


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("exactfluid.")


def classes_in(annotation, scope):
    if isinstance(annotation, str):
        for name in re.findall(r"\w+", annotation):
            yield from classes_in(scope.get(name), scope)
    elif inspect.isclass(annotation) and is_ours(annotation):
        yield annotation
    for part in typing.get_args(annotation):
        yield from classes_in(part, scope)


def function_of(member):
    return getattr(member, "fget", None) or getattr(member, "func", None) or getattr(member, "__func__", member)


def members(kind):
    for name in dir(kind):
        member = inspect.getattr_static(kind, name)
        if not name.startswith("_") and inspect.isfunction(function_of(member)) and is_ours(function_of(member)):
            yield member


def public_surface():
    """What `__all__` names, the methods of its classes, and so on for the classes that any of them returns."""
    waiting = [getattr(module, name) for module in (ef, ef.testing) for name in module.__all__]
    waiting.append(Recursion)  # `Buffer` imports it only on use
    found = {}
    while waiting:
        thing = waiting.pop()
        named = thing if inspect.isclass(thing) else function_of(thing)
        if not is_ours(named) or (name := f"{named.__module__}:{named.__qualname__}") in found:
            continue
        found[name] = thing
        if inspect.isclass(thing):
            waiting += members(thing)
        else:
            waiting += classes_in(named.__annotations__.get("return"), named.__globals__)
    return dict(sorted(found.items()))


def sections(text):
    return dict(re.findall(r"^(\w+):\n((?:(?:    .*)?(?:\n|$))+)", text, re.MULTILINE))


def has_raise(function):
    return any(
        isinstance(node, ast.Raise) for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(function))))
    )


def lacking(thing):
    """The parts that a docstring should have, and has not."""
    is_class = inspect.isclass(thing)
    named = thing if is_class else function_of(thing)
    text = inspect.cleandoc(named.__doc__ or "") if is_class else inspect.getdoc(named) or ""
    parts, missing = sections(text), []
    if not text:
        missing.append("a summary")
    if ">>>" not in parts.get("Examples", ""):
        missing.append("Examples")
    if isinstance(thing, PROPERTIES) or (is_class and (issubclass(thing, BaseException) or inspect.isabstract(thing))):
        return missing
    if is_class and not issubclass(thing, Model) and "Args" not in parts:  # a result, which users do not construct
        fields = getattr(thing, "_fields", None) or getattr(thing, "__dataclass_fields__", ())
        names, heading = list(fields), "Attributes"
    else:
        names, heading = [name for name in inspect.signature(named).parameters if name not in ("self", "cls")], "Args"
    described = re.findall(r"^    \**(\w+)(?: \(.*?\))?: ", parts.get(heading, ""), re.MULTILINE)
    missing += [f"{heading}: {name}" for name in names if name not in described and not name.startswith("_")]
    if heading == "Args":
        missing += [f"no argument {name}" for name in described if name not in names]
    if not is_class and named.__annotations__.get("return") is not None and not {"Returns", "Yields"} & set(parts):
        missing.append("Returns")
    takes_input = (
        heading == "Args" and names and (issubclass(thing, Model) if is_class else "." not in named.__qualname__)
    )
    if "Raises" not in parts and (takes_input or (not is_class and has_raise(named))):
        missing.append("Raises")
    return missing


SURFACE = public_surface()


@pytest.mark.parametrize("module", sorted({name.partition(":")[0] for name in SURFACE}))
def test_each_public_docstring_has_its_parts(module):
    found = {name: lacking(thing) for name, thing in SURFACE.items() if name.startswith(f"{module}:")}
    assert {name: parts for name, parts in found.items() if parts} == {}


def test_a_bare_docstring_is_noticed():
    def bare(x: int) -> int:
        """P(Q > x)."""
        raise ValueError(x)

    assert lacking(bare) == ["Examples", "Args: x", "Returns", "Raises"]


def test_the_walk_reaches_generated_methods_and_returned_objects():
    assert {"Buffer.delay_sf", "Matrices", "LevelBlocks", "Rows.to_frame"} <= {name.split(":")[1] for name in SURFACE}


def test_help_says_what_the_variable_is():
    assert "amount of fluid" in ef.FluidQueue.sf.__doc__
    assert "drop of fluid waits" in ef.FluidQueue.delay_sf.__doc__


def test_the_api_reference_lists_every_class_and_function():
    pages = "".join(page.read_text(encoding="utf-8") for page in (Path(__file__).parents[1] / "docs/api").iterdir())
    names = {name.partition(":")[2] for name in SURFACE}
    assert set(re.findall(r":: exactfluid[\w.]*\.(\w+)", pages)) == {name for name in names if "." not in name}
