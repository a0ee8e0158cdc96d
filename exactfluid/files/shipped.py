"""The example models that ship in the package. The first line of each file describes it."""

from importlib.resources import files

from exactfluid.exact.errors import unknown

_FOLDER = files(__package__).joinpath("examples")


def example_names() -> list[str]:
    """The names of the examples."""
    return sorted(entry.name.removesuffix(".toml") for entry in _FOLDER.iterdir() if entry.name.endswith(".toml"))


def example_text(name: str) -> str:
    """The model file of an example."""
    if name not in example_names():
        raise unknown("example", name, example_names())
    return _FOLDER.joinpath(f"{name}.toml").read_text("utf-8")


def examples() -> dict[str, str]:
    """List the models that ship with the package.

    Returns:
        A dictionary from each name, which `load` and every command take, to its description.

    Examples:
        >>> import exactfluid as ef
        >>> ef.examples()["mm1-symbolic"]
        'M/M/1 with symbolic parameters'
    """
    return {name: example_text(name).partition("\n")[0].removeprefix("# ") for name in example_names()}
