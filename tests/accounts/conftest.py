import pytest
from argon2 import PasswordHasher

from stridewatch.accounts import hashing
from tests import factories


@pytest.fixture(autouse=True)
def cheap_hashes(request, monkeypatch):
    """Argon2 at its least cost, for tests that try hundreds of passwords. test_hashing has the real one."""
    if request.path.name != "test_hashing.py":
        monkeypatch.setattr(hashing, "_hasher", PasswordHasher(time_cost=1, memory_cost=8, parallelism=1))
        monkeypatch.setattr(factories, "_password_hash", lambda: hashing.hash_password(factories.PASSWORD))
