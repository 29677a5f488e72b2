from itertools import count

import pytest

from tests.formats.shared.support import write


@pytest.fixture
def case(tmp_path):
    """Writes each set of files that it is given to a new folder."""
    numbers = count(1)
    return lambda files, *edits: write(tmp_path / f"case{next(numbers)}", files, *edits)
