"""Prints, as JSON, how each name is called in one source tree: describe.py SRC NAME..."""

import dataclasses
import inspect
import json
import pkgutil
import sys


def parameters(function):
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        {"name": p.name, "kind": p.kind.name, "is_required": p.default is p.empty} for p in listed
    ]


def describe(thing):
    """The parameters of each way to call it; None for what is only read."""
    if isinstance(thing, dict):
        return {f"[{key}]": None for key in thing}
    ways = {"()": parameters(thing)}
    if inspect.isclass(thing):
        stored = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        ways |= {f".{field.name}": None for field in stored}
        for name in dir(thing):
            owner = next(kind for kind in thing.__mro__ if name in vars(kind))
            if not name.startswith("_") and owner.__module__.startswith("fleetsense"):
                ways[f".{name}"] = parameters(getattr(thing, name))
    return ways


def main(source, *names):
    # An editable install has a finder of its own, which comes before the path.
    sys.meta_path[:] = [f for f in sys.meta_path if "ScikitBuild" not in type(f).__name__]
    sys.path.insert(0, source)
    assert pkgutil.resolve_name("fleetsense").__file__.startswith(source)
    print(json.dumps({name: describe(pkgutil.resolve_name(name)) for name in names}))


if __name__ == "__main__":
    main(*sys.argv[1:])
