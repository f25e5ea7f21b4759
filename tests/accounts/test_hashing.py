import pytest
from argon2 import PasswordHasher, Type, extract_parameters

from stridewatch.accounts import hashing, sessions
from stridewatch.errors import InvalidError
from stridewatch.store import guardians
from tests.factories import PASSWORD, make_guardian


def test_a_password_matches_however_its_accents_are_composed():
    kept = hashing.hash_new("caf\u00e9 by the river", email="a@example.org")
    assert hashing.matches(kept, "cafe\u0301 by the river")
    assert not hashing.matches(kept, "cafe by the river\0\ud800")


def test_a_cheap_old_hash_becomes_full_strength_argon2id_at_sign_in(db):
    guardian = make_guardian(db)
    guardians.update(db, guardian.id, password_hash=PasswordHasher(1, 8, 1).hash(PASSWORD))

    sessions.sign_in(db, email=guardian.email, password=PASSWORD, address="192.0.2.1")

    parameters = extract_parameters(guardians.get(db, guardian.id).password_hash)
    assert parameters.type is Type.ID and parameters.memory_cost >= 64 * 1024


@pytest.mark.parametrize(
    "password", ["too short", "x" * 257, "aaaaaaaaaaaa", "1234567890", "Password123!", "margaret@example.org"]
)
def test_a_guessable_password_is_refused(password):
    with pytest.raises(InvalidError, match="password"):
        hashing.hash_new(password, email="margaret@example.org")
