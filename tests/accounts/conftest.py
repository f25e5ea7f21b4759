import pytest

from tests.factories import use_cheap_hashes


@pytest.fixture(autouse=True)
def cheap_hashes(request, monkeypatch):
    if request.path.name != "test_hashing.py":
        use_cheap_hashes(monkeypatch)
