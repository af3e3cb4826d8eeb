"""A card in reader 0, for this process and its children."""

import atexit
import ctypes
import functools
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from . import _native
from ._card import Card
from .errors import Error


@dataclass(frozen=True)
class Apdu:
    """A command that a program sent, and the card's answer. Nothing in it is masked."""

    command: bytes
    response: bytes
    """Without the status word."""
    status: int | None
    """`None` if the card did not answer."""
    name: str
    """The instruction, such as `READ BINARY`."""
    file: str | None
    """The file that it selects, reads or updates, such as `EF_IMSI`."""


class Sim:
    """Puts a card in reader 0 of the built-in PC/SC service, until the `with` block ends.

    libpcsclite looks for its service once in each process, so there is one service and it stays.
    Each method returns once programs can see the change.
    """

    def __init__(self, card: Card | None = None) -> None:
        self._service = start_service()
        self.card = card or Card()
        """The card that is in the reader, or that last was."""
        self._service.insert(self.card._card)
        self._service.clear_apdus()

    def __enter__(self) -> "Sim":
        return self

    def __exit__(self, *exception: object) -> None:
        self._service.remove()
        self._service.disconnect_all()

    @property
    def apdus(self) -> list[Apdu]:
        """What programs have sent so far."""
        return [
            Apdu(bytes.fromhex(command), bytes.fromhex(response), status, name, file)
            for command, response, status, name, file in self._service.apdus()
        ]

    def remove(self) -> None:
        """Pulls the card out."""
        self._service.remove()

    def insert(self, card: Card | None = None) -> None:
        """Puts the card back in, or swaps it for another."""
        self.card = card or self.card
        self._service.insert(self.card._card)

    def reset(self) -> None:
        """Resets the card, as another program might."""
        self._service.reset()

    def inject(self, fault: str | None) -> None:
        """Arms a fault of the card. `None` disarms them all."""
        self.card.inject(fault)

    def refresh(self, mode: int = 0, files: Sequence[str] = ("EF_MST", "EF_MCS_CONFIG")) -> None:
        """Has the card raise a REFRESH. Modes 1, 2 and 6 name `files`."""
        self._service.refresh(mode, list(files))


@functools.cache
def start_service() -> "_native.Service":
    """Starts the service with its reader empty, and points this process and its children at it."""
    if sys.platform != "linux":
        raise Error("a card in a reader needs Linux, whose PC/SC library takes another service")
    service = _native.Service(Card()._card)
    service.remove()
    pcsc, control = service.sockets()
    os.environ.update(PCSCLITE_CSOCK_NAME=str(pcsc), SIMFIRST_CONTROL=str(control))
    owner = os.getpid()
    atexit.register(lambda: service.unlink() if os.getpid() == owner else None)
    _check_library_follows(service)
    return service


def _check_library_follows(service: "_native.Service") -> None:
    """A library that has already found the system's service would give a test a real card."""
    try:
        library = ctypes.CDLL("libpcsclite.so.1")
    except OSError:
        return
    context, card, protocol = ctypes.c_long(), ctypes.c_long(), ctypes.c_ulong()
    system, shared, either = ctypes.c_ulong(2), ctypes.c_ulong(2), ctypes.c_ulong(3)
    marker = bytes.fromhex("80F2000C00")
    service.insert(Card()._card)
    if library.SCardEstablishContext(system, None, None, ctypes.byref(context)) == 0:
        # No reader but a simulated one has this name.
        handles = ctypes.byref(card), ctypes.byref(protocol)
        if library.SCardConnect(context, b"simfirst 00 00", shared, either, *handles) == 0:
            answer, room = ctypes.create_string_buffer(2), ctypes.c_ulong(2)
            header = (ctypes.c_ulong * 2)(protocol.value, 2 * ctypes.sizeof(ctypes.c_ulong))
            length = ctypes.c_ulong(len(marker))
            library.SCardTransmit(card, header, marker, length, None, answer, ctypes.byref(room))
        library.SCardReleaseContext(context)
    service.remove()
    if not service.apdus():
        service.close()
        raise Error(
            "this process has used PC/SC before, and libpcsclite keeps the service that it found "
            "then; do not list readers while a module is being imported"
        )
