from itertools import count

import pytest


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a new file, and give its path."""
    numbers = count()

    def save(content, encoding="utf-8"):
        path = tmp_path / f"log{next(numbers)}.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save
