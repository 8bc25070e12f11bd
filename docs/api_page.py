"""Corrects how griffe, which reads the docstrings for the API page, understands this package."""

import re

import griffe

# It would otherwise show attributes such as `heights` as methods.
griffe.stdlib_decorators["logconcave._runtime.cache.cached_property"] = {"property"}


class LiteralTypes(griffe.Extension):
    """Shows a parameter's type as written. Read as Python, "shape (n,)" would become "shape(n)"."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring is None:
            return
        written = dict(re.findall(r"^(\w+) : (.*?)(?:, optional)?$", obj.docstring.value, re.M))
        for section in obj.docstring.parsed:
            if section.kind.value in ("parameters", "attributes"):
                for item in section.value:
                    item.annotation = written.get(item.name, item.annotation)
