"""A simulated card."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from . import _native
from ._input import PathLike, Source, Value, sources, to_json, warn
from .errors import CardError, InputError


class Response(NamedTuple):
    """A card's answer. `status` is SW1 and SW2 as one number, such as 0x9000."""

    data: bytes
    status: int


class Card:
    """A simulated card in memory, with some configuration written to it.

    `fields` are those of a card profile, with `_` for `-`, such as `pin="1234"` or `protocol="t1"`.
    They override those in the file `profile`.
    """

    def __init__(
        self, *configuration: Source, profile: PathLike | None = None, **fields: Any
    ) -> None:
        given = {key.replace("_", "-"): it for key, it in fields.items() if it is not None}
        path = None if profile is None else Path(profile)
        self._card, warnings = _native.Card.make(path, to_json(given), sources(configuration))
        warn(warnings)

    @classmethod
    def open(cls, path: PathLike, *, pin: str | None = None, adm: str | None = None) -> "Card":
        """A copy of the card in an image, with the keys that reading and writing it need."""
        card = cls.__new__(cls)
        card._card = _native.Card.open(Path(path), pin, adm)
        return card

    def save(self, path: PathLike) -> None:
        """Writes a new image. It never overwrites a file."""
        if Path(path).exists():
            raise FileExistsError(f"{path} exists already")
        self._card.save(Path(path))

    @property
    def atr(self) -> bytes:
        """The answer to reset."""
        return self._card.atr()

    def transmit(self, command: bytes | str | Sequence[int]) -> Response:
        """Sends one APDU, as bytes or in hex. Under T=0 the card may ask for a GET RESPONSE."""
        try:
            apdu = bytes.fromhex(command) if isinstance(command, str) else bytes(command)
        except ValueError as error:
            raise InputError(f"an APDU is bytes, or whole bytes in hex: {error}") from None
        answer = self._card.transmit(apdu)
        if len(answer) < 2:
            raise CardError("the card's answer has no status word")
        return Response(answer[:-2], int.from_bytes(answer[-2:], "big"))

    def reset(self) -> None:
        """Starts the card afresh, also after a fault has removed it."""
        self._card.reset()

    def inject(self, fault: str | None) -> None:
        """Arms a fault, such as `"status=6F00,file=EF_MST"`. `None` disarms them all."""
        self._card.inject(fault)

    def write(self, *configuration: Source, merge: bool = False, grow: bool = False) -> None:
        """Replaces each MO that is given, or with `merge` just the values. No fault strikes it."""
        warn(self._card.write(sources(configuration), merge, grow))

    def set(
        self, mo: str, path: str, value: Value | Mapping[str, Any], *, id: str | None = None
    ) -> None:
        """Sets one leaf, or a polygon from GeoJSON. `id` picks one of several objects."""
        plain = value.hex() if isinstance(value, bytes) else value
        warn(self._card.edit(mo, id, path, plain if isinstance(plain, str) else to_json(plain)))

    def unset(self, mo: str, path: str, *, id: str | None = None) -> None:
        """Removes one node with all below it."""
        warn(self._card.edit(mo, id, path, None))
