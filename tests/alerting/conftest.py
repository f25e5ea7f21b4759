import pytest

from tests.alerting.scenes import Scene


@pytest.fixture
def scene(db):
    db.execute("SET synchronous_commit = off")
    return Scene(db)
