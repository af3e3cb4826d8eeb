"""Python's values as the library takes them."""

import json
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .errors import InputError, InputWarning

PathLike = str | os.PathLike[str]

Source = Mapping[str, Any] | bytes | PathLike
"""Configuration: a dict as the JSON format has it, a file's content, or a file or a folder."""

Value = bool | int | str | bytes


def sources(given: Iterable[Source]) -> list[tuple[str, bytes] | Path]:
    return [_source(source) for source in given]


def _source(source: Source) -> tuple[str, bytes] | Path:
    if isinstance(source, Mapping):
        return ("dict", to_json(source).encode())
    return ("bytes", source) if isinstance(source, bytes) else Path(source)


def to_json(value: object) -> str:
    return json.dumps(value, default=_plain)


def _plain(value: object) -> object:
    if isinstance(value, bytes | bytearray):
        return value.hex()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise InputError(f"{type(value).__name__} is not a type that a configuration can have")


def warn(messages: Iterable[str]) -> None:
    """Warns at the line that called our caller."""
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=3)
