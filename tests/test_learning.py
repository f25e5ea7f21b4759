import io
import json
import zipfile

import numpy as np
import pytest

from stridewatch.errors import ModelError
from stridewatch.learning import Model, dump_model, load_model
from stridewatch.pipelines import check_model

MODEL = Model(
    kind="cane", method="default", arrays={"means": np.eye(2)}, settings={"k": 9}, report={}, validated=0.5
)


def with_member(name, content):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(dump_model(MODEL))) as old, zipfile.ZipFile(out, "w") as new:
        for member, kept in ({each: old.read(each) for each in old.namelist()} | {name: content}).items():
            new.writestr(member, kept)
    return out.getvalue()


def test_a_model_opens_as_it_was_written():
    opened = load_model(dump_model(MODEL))
    assert (opened.kind, opened.settings, opened.validated) == ("cane", {"k": 9}, 0.5)
    np.testing.assert_array_equal(opened.arrays["means"], np.eye(2))


@pytest.mark.parametrize("content", [b"", b"t,ax\n", dump_model(MODEL)[:-30]])
def test_what_is_not_a_whole_model_is_refused(content):
    with pytest.raises(ModelError, match="not a whole Stridewatch model"):
        load_model(content)


def test_a_pickled_array_is_never_opened():
    pickled = io.BytesIO()
    np.save(pickled, np.array([{}], dtype=object))
    with pytest.raises(ModelError, match="pickle"):
        load_model(with_member("means.npy", pickled.getvalue()))


def test_a_model_from_a_later_release_asks_for_an_upgrade():
    with pytest.raises(ModelError, match="upgrade"):
        load_model(with_member("model.json", json.dumps({"format": 2})))


def test_a_model_is_refused_for_another_sensor_or_method():
    with pytest.raises(ModelError, match="cannot judge a floor"):
        check_model(MODEL, "floor", "default")
    with pytest.raises(ModelError, match="--method default"):
        check_model(MODEL, "cane", "paper")
