"""What the fixture `sim` adds to each test, beside tests that do without it."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TESTS = 1000
ROUNDS = 5


def seconds(folder: Path, fixture: str) -> float:
    mark = f"@pytest.mark.parametrize('n', range({TESTS}))"
    (folder / "test_it.py").write_text(f"import pytest\n{mark}\ndef test(n, {fixture}): pass\n")
    start = time.perf_counter()
    command = [sys.executable, "-B", "-m", "pytest", "-q"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


with tempfile.TemporaryDirectory() as name:
    rounds = [[seconds(Path(name), fixture) for fixture in ("sim", "")] for _ in range(ROUNDS)]
for label, times in zip(
    ("a test with sim", "a test without"), zip(*rounds, strict=True), strict=True
):
    print(f"{label:34} {statistics.median(times) / TESTS * 1e3:6.2f} ms")
