"""Freed memory goes back to the system."""

import platform
import subprocess
import sys

import pytest

# Every hundredth piece stays, so the heap cannot simply shrink.
SCRIPT = """
import psutil
from cebd.memory import release_memory
pieces = [b"x" * (50_000 + n % 2) for n in range(9000)][99::100]
held = psutil.Process().memory_info().rss
release_memory()
print(psutil.Process().memory_info().rss / held)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is asked")
def test_a_large_process_gives_back_the_holes_in_its_heap():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, check=True)
    assert float(done.stdout) < 0.3
