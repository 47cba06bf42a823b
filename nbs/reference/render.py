"""Turn the signatures and NumPy-style docstrings of the public names into Markdown."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from IPython.display import Markdown

LISTS = ("Parameters", "Returns", "Attributes", "Raises", "Warns", "See Also")


def escaped(text: str) -> str:
    """One line of prose, in which only the code spans are markup."""
    parts = re.split(r"(``.*?``|`.*?`)", " ".join(text.split()))
    parts[::2] = [re.sub(r'(["*_<$|\[\]])', r"\\\1", part) for part in parts[::2]]
    return "".join(parts)


def paragraphs(text: str) -> str:
    return "\n\n".join(map(escaped, text.split("\n\n")))


def bullets(text: str) -> str:
    """A bullet for each ``name : type`` line, with the indented lines below it."""
    lines = []
    for item in re.split(r"\n(?=\S)", text):
        head, _, body = item.partition("\n")
        name, _, kind = head.partition(" : ")
        body, *nested = re.split(r"\n +- (?=``)", body)
        said = [f"*{escaped(kind)}*"] * bool(kind) + [escaped(body)] * bool(body)
        lines.append(" — ".join([f"- `{name}`", *said]))
        lines += [f"    - {escaped(each)}" for each in nested]
    return "\n".join(lines)


def signature(name: str, thing: Any) -> str:
    """The call, without annotations or `self`."""
    full = inspect.signature(thing)
    bare = [p.replace(annotation=p.empty) for p in full.parameters.values() if p.name != "self"]
    call = f"{name}{full.replace(parameters=bare, return_annotation=full.empty)}"
    return textwrap.fill(call, 88, subsequent_indent="    ", break_on_hyphens=False)


def properties(owner: type) -> str:
    """The public properties of a class, in the form of an Attributes section."""
    return "\n".join(
        f"{name}\n    " + " ".join(member.__doc__.split())
        for base in owner.__mro__
        if base.__module__.startswith("skewpen")
        for name, member in vars(base).items()
        if isinstance(member, property | cached_property) and not name.startswith("_")
    )


def docstring(thing: Any) -> str:
    """A distribution has that of its class."""
    named = inspect.isclass(thing) or inspect.isroutine(thing)
    return inspect.getdoc(thing if named else type(thing))


def entry(name: str, thing: Any, level: int) -> Iterator[str]:
    """The blocks of Markdown for one name."""
    summary, *rest = re.split(r"\n\n(.+)\n-{3,}\n", docstring(thing))
    sections = dict(zip(rest[::2], rest[1::2], strict=True))
    examples = sections.pop("Examples")
    if inspect.isclass(thing) and (more := properties(thing)):
        sections["Attributes"] = f"{sections.get('Attributes', '')}\n{more}".strip()

    yield f"{'#' * level} `{name}`"
    if hasattr(thing, "shapes"):
        yield f"```python\n{name}({thing.shapes}, loc=0, scale=1)\n```"
    elif hasattr(thing, "_fields") or not inspect.isclass(thing):
        yield f"```python\n{signature(name, thing)}\n```"
    yield paragraphs(summary)
    for title, text in sections.items():
        yield f"**{title}**"
        yield bullets(text) if title in LISTS else paragraphs(text)
    yield f"**Example**\n\n```python\n{examples}\n```"


def show(**things: Any) -> Markdown:
    """An entry for each name."""
    blocks = (block for name, thing in things.items() for block in entry(name, thing, 2))
    return Markdown("\n\n".join(blocks))


def is_own(owner: Any, name: str) -> bool:
    """Whether this is a public method of skewpen's, and not SciPy's alias of a private one."""
    member = None if name.startswith("_") else getattr(owner, name)
    named = inspect.isroutine(member) and member.__name__ == name
    return named and member.__module__.startswith("skewpen")


def show_members(prefix: str, owner: Any, names: str | None = None, level: int = 3) -> Markdown:
    """An entry for each of these members, or by default for each public method of our own."""
    chosen = names.split() if names else [name for name in dir(owner) if is_own(owner, name)]
    blocks = (
        block for name in chosen for block in entry(f"{prefix}.{name}", getattr(owner, name), level)
    )
    return Markdown("\n\n".join(blocks))
