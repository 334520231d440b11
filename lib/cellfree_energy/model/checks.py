"""Checks of single values. Each error names the parameter and what is allowed."""

import ast
import math
import re
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, NoReturn


def refuse(name: str, allowed: str, value: object) -> NoReturn:
    got = f"the string {value!r}" if isinstance(value, str) else repr(value)
    raise ValueError(f"{name} must be {allowed}; got {got}")


def number(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float in [low, high]. NaN, flags and strings are refused."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= value <= high:  # type: ignore[operator]
        refuse(name, f"a number in [{low:g}, {high:g}]", value)
    return float(value)


def integer(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Return `value` as an int in [low, high]. A whole float such as 1e3 counts."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not low <= value <= high:
        span = f"of at least {low}" if high == math.inf else f"from {low} to {high:.0f}"
        refuse(name, f"a whole number {span}", value)
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool) and getattr(value, "dtype", None) != "bool":
        refuse(name, "True or False", value)
    return bool(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        refuse(name, " or ".join(map(repr, options)), value)
    return str(value)


def is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def parse_list(name: str, value: Any) -> Any:
    """Read what papermill and YAML leave as text: '[1,2]', '1e-5', 'false' and 'null'."""
    if isinstance(value, list):
        return [parse_list(name, item) for item in value]
    if not isinstance(value, str):
        return value
    text = value.strip()
    if text.startswith("["):
        try:
            return parse_list(name, ast.literal_eval(re.sub(r"(?i)\b(null|none)\b", "None", text)))
        except (ValueError, SyntaxError):
            refuse(name, "a list of numbers such as [1, 2]", value)
    if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d+", text):
        return float(text)
    return {"true": True, "false": False, "null": None, "none": None}.get(text.lower(), value)
