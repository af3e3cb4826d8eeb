"""maturin's build backend, which also puts the `simfirst` command in the wheel.

maturin builds either a module or a program, and `card run` must be a program of its own.
`SIMFIRST_PROFILE=dev` builds both without optimising.
"""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import maturin  # type: ignore[import-untyped]

Settings = dict[str, Any] | None

# pyproject.toml names this folder as the wheel's data.
SCRIPTS = Path("target/wheel-data/scripts")
SCRIPTS.mkdir(parents=True, exist_ok=True)

get_requires_for_build_wheel = maturin.get_requires_for_build_wheel
get_requires_for_build_editable = maturin.get_requires_for_build_editable
prepare_metadata_for_build_wheel = maturin.prepare_metadata_for_build_wheel


def build_wheel(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    return _build(maturin.build_wheel, wheel_directory, config_settings, metadata_directory)


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    return _build(maturin.build_editable, wheel_directory, config_settings, metadata_directory)


def _build(
    build: Callable[[str, Settings, str | None], str],
    wheel_directory: str,
    settings: Settings,
    metadata_directory: str | None,
) -> str:
    profile = os.environ.get("SIMFIRST_PROFILE", "release")
    for stale in SCRIPTS.iterdir():
        stale.unlink()
    shutil.copy(_build_command(profile), SCRIPTS)
    settings = {"maturin.build-args": f"--profile {profile}", **(settings or {})}
    return build(wheel_directory, settings, metadata_directory)


def _build_command(profile: str) -> str:
    cargo = ["cargo", "build", "--locked", "--profile", profile, "--bin", "simfirst"]
    features = ["--features", "pcsc"] if _has_pcsc() else []
    output = subprocess.check_output(
        [*cargo, *features, "--message-format=json-render-diagnostics"]
    )
    messages = (json.loads(line) for line in output.splitlines())
    return next(str(message["executable"]) for message in messages if message.get("executable"))


def _has_pcsc() -> bool:
    """Windows and macOS come with PC/SC. Elsewhere the command can use readers if it is there."""
    if sys.platform in ("win32", "darwin"):
        return True
    pkg_config = shutil.which("pkg-config")
    return pkg_config is not None and subprocess.call([pkg_config, "libpcsclite"]) == 0
