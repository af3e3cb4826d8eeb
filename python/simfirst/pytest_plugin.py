"""The fixture `sim`. pytest finds it as soon as the package is installed."""

import contextlib
from collections.abc import Iterator

import pytest

from ._sim import Sim, start_service
from .errors import Error


def pytest_collection_finish(session: pytest.Session) -> None:
    """Starts the service before any test can use PC/SC, but only in a run that has need of it."""
    if any("sim" in getattr(item, "fixturenames", ()) for item in session.items):
        # The fixture then fails with the reason, and other tests can still run.
        with contextlib.suppress(Error):
            start_service()


@pytest.fixture
def sim() -> Iterator[Sim]:
    """A fresh simulated card in reader 0, for pyscard and for child processes."""
    with Sim() as inserted:
        yield inserted
