"""The repr of accessors and views."""

from __future__ import annotations

from typing import Any


def describe(view: object, obj: object, size: object, details: dict[str, Any]) -> str:
    """Say what a view looks at, how it chooses rows, and what it offers."""
    chosen = "".join(f", {name}={value!r}" for name, value in details.items() if value is not None)
    offers = ", ".join(name for name in dir(type(view)) if not name.startswith("_"))
    return f"<sscor {type(view).__name__} of {type(obj).__name__} {size}{chosen}; use {offers}>"
