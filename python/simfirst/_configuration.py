"""What a radio must use, given its card and its own storage."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, cast

from . import _native
from ._card import Card
from ._input import Source, Value, sources, warn


@dataclass(frozen=True)
class Explanation:
    """One value, and why it is what it is."""

    value: Value
    source: str
    """`usim`, `me` or `default`."""
    usim: Value | None
    """What the card states, if anything."""
    me: Value | None
    """What the device states, if anything."""
    rule: str
    reason: str
    clause: str


class Configuration:
    """The result of `resolve`."""

    def __init__(self, resolved: _native.Configuration) -> None:
        self._resolved = resolved

    def get(self, mo: str, path: str, *, id: str | None = None) -> Value:
        """One value. `id` picks one of several objects."""
        return self.explain(mo, path, id=id).value

    def explain(self, mo: str, path: str, *, id: str | None = None) -> Explanation:
        """The same, with what each side states and the rule that decided."""
        return Explanation(*self._resolved.explain(mo, id, path))

    def to_dict(self) -> dict[str, Any]:
        """All of it with its diagnostics, as `simfirst resolve --format json` prints it."""
        return dict(json.loads(self._resolved.json()))


def resolve(
    card: Card | None = None,
    me: Source | Sequence[Source] = (),
    *,
    policy: Literal["leaf", "list", "object"] = "leaf",
) -> Configuration:
    """Reads a card and the device's side, and applies the precedence rules.

    `me` is configuration, a list of such, or the path of an ME store. A card that cannot be read
    raises `CardError`, and is never taken for an empty one.
    """
    is_one = isinstance(me, str | bytes) or not isinstance(me, Sequence)
    several = cast("Sequence[Source]", [me] if is_one else me)
    resolved = _native.Configuration(card._card if card else None, sources(several), policy)
    warn(resolved.errors())
    return Configuration(resolved)
