"""Write the pages that are made from the code: the API reference and the JSON Schema."""

import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import attrs

import standby
import standby.extend
import standby.plot
import standby.testing

HERE = Path(__file__).parent


def signature(name, value):
    """The call with its defaults. The types are in the package itself."""
    if inspect.isabstract(value) or (isinstance(value, type) and issubclass(value, BaseException)):
        return name
    given = [p.replace(annotation=p.empty) for p in inspect.signature(value).parameters.values() if p.name != "self"]
    return name + str(inspect.Signature(given))


def prose(value):
    return (inspect.getdoc(value) or "") if value.__doc__ else ""


def members(cls):
    """What the class itself adds for its users."""
    inherited = {name for base in cls.__mro__[1:] for name in vars(base)}
    fields = {field.name for field in attrs.fields(cls)} if attrs.has(cls) else set()
    for name, member in vars(cls).items():
        member = getattr(member, "__func__", member)
        getter = getattr(member, "fget", None) or getattr(member, "func", None)
        if name.startswith("_") or name in inherited | fields or not (getter or inspect.isfunction(member)):
            continue
        title = name if getter else signature(name, member).replace("cls, ", "")
        summary = " ".join(prose(getter or member).partition("\n\n")[0].split())
        yield f"- `{title}`" + f": {summary}" * bool(summary)


def entry(name, value):
    if not (inspect.isclass(value) or inspect.isfunction(inspect.unwrap(value))):
        return f"### `{name}`\n\n{OTHER_VALUES[name]}"
    title = name if name in OTHER_VALUES else signature(name, value)
    parts = [f"### `{title}`", OTHER_VALUES.get(name) or prose(value)]
    return "\n\n".join(filter(None, [*parts, "\n".join(members(value)) if inspect.isclass(value) else ""]))


OTHER_VALUES = {
    "Array": "The type of a NumPy array of floats.",
    "hookimpl": "Marks a plugin's hook functions.",
    "a_count": "An attrs validator for an option that is a whole number from 1.",
    "a_number": "An attrs validator for a finite number.",
    "a_positive_number": "An attrs validator for a finite number above zero.",
    "a_tolerance": "An attrs validator for an option that is between 0 and 1.",
}


def reference():
    sections = ["# API reference", "Made from the docstrings by `docs/generate.py`."]
    for module in (standby, standby.plot, standby.extend, standby.testing):
        sections += [f"## `{module.__name__}`", prose(module)]
        sections += [entry(name, getattr(module, name)) for name in sorted(module.__all__, key=str.lower)]
    from standby.base.registry import provided

    sections += [
        "## From the built-in plugins",
        "Solvers are made by `get_solver`. The rest are attributes of `standby`.",
    ]
    for kind in ("solvers", "laws", "metrics"):
        for name, cls in provided(kind).items():
            if cls.__module__.startswith("standby_plugins."):
                sections.append(entry(name if kind == "solvers" else cls.__name__, cls))
    return re.sub(r" at 0x[0-9a-f]+", "", "\n\n".join(sections)) + "\n"


def schema():
    printed = subprocess.run([sys.executable, "-m", "standby", "schema"], capture_output=True, check=True).stdout
    return json.dumps(json.loads(printed), indent=2) + "\n"


PAGES = {"api.md": reference, "model.schema.json": schema}

if __name__ == "__main__":
    for page, make in PAGES.items():
        (HERE / page).write_text(make(), encoding="utf-8")
