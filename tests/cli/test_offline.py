"""`analyze`, `train` and `evaluate` on simulated recordings, through the command's own entry point."""

import json
import sys

import numpy as np
import pytest

from stridewatch.cli import main
from stridewatch.recordings import pack
from stridewatch.simulate import cane, floor, radar
from tests.recordings.samples import NAMES, csv


@pytest.fixture
def run(monkeypatch, capsys):
    def run(*words):
        monkeypatch.setattr(sys, "argv", ["stridewatch", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three people's walks with a cane, and one fall."""
    folder = tmp_path_factory.mktemp("walks")
    scenes = {
        (f"{name}{n}.csv", name, "walk"): [cane.walk(cane.walker(seed), 20, seed=n)]
        for seed, name in enumerate(["Ana", "Bo", "Cy"], 1)
        for n in range(5)
    }
    scenes["fall.csv", "Ana", "fall"] = [cane.rest(3), cane.fall(), cane.rest(15)]
    for (file, _, _), scene in scenes.items():
        made = cane.record(scene, sample_rate_hz=25).recording
        rows = np.column_stack([made.t_s + 100, made.acceleration_g, made.rotation_deg_s])
        (folder / file).write_bytes(csv(NAMES, rows.round(3)))
    (folder / "index.csv").write_bytes(csv(["file", "subject", "label"], scenes))
    (folder / "enrol.csv").write_bytes(csv(["file", "subject", "label"], [*scenes][:4] + [*scenes][5:9]))
    return folder


def test_analyze_says_in_words_what_it_found(run, folder):
    status, out, _ = run("analyze", "cane", folder / "fall.csv", folder / "Ana0.csv")
    assert status == 0
    assert all(words in out for words in ("0 steps, 1 fall", "FALL at ", "steps/min"))


def test_a_bad_file_keeps_its_line_and_the_others_are_judged(run, folder):
    files = [folder / "fall.csv", folder / "index.csv", folder / "Bo0.csv"]
    status, out, err = run("analyze", "cane", *files, "--json")
    fall, bad, walk = lines = [json.loads(line) for line in out.splitlines()]
    assert (status, [line["file"] for line in lines]) == (1, list(map(str, files)))
    assert 3 < fall["falls"][0]["t_s"] < 6
    assert (walk["steps"] > 15, walk["falls"], walk["identity"], walk["guesses"]) == (True, [], None, [])
    assert bad["error"] in err


def test_reading_options_are_flags_and_guesses_are_shown(run, tmp_path):
    (tmp_path / "log.txt").write_bytes(csv(["ax", "ay", "az", "\x07bell"], [[0, 0.1, 9.8, 1]] * 100))
    assert "--sample-rate-hz" in run("analyze", "cane", tmp_path / "log.txt")[2]
    status, out, _ = run("analyze", "cane", tmp_path / "log.txt", "--sample-rate-hz", 10)
    assert (status, "(9.9 s)" in out, "Guess: Acceleration was read as m/s2" in out) == (0, True, True)
    assert "\x07" not in out
    assert run("analyze", "cane", tmp_path / "log.txt", "--sample-rate-hz", 0)[0] == 2


@pytest.mark.parametrize(
    ("kind", "make"),
    [
        ("cane", lambda: cane.record([cane.walk(cane.walker(1), 10, seed=0)]).recording),
        ("floor", lambda: floor.record(floor.walk(floor.walker(1)), floor.room(1))),
        ("radar", lambda: radar.record(radar.walk(radar.walker(1)))),
    ],
)
def test_each_sensors_walk_is_summarised_and_drawn(run, tmp_path, kind, make):
    (tmp_path / "walk").write_bytes(pack(make()))
    status, out, _ = run("analyze", kind, tmp_path / "walk", "--plot", tmp_path / "walk.png")
    assert (status, "1 walk" in out) == (0, True)
    assert (tmp_path / "walk.png").read_bytes().startswith(b"\x89PNG")


def test_a_trained_model_names_the_walker_and_fits_only_its_sensor(run, folder, tmp_path):
    model = tmp_path / "home.model"
    assert run("train", "cane", folder / "enrol.csv", "--out", model)[0] == 0
    out = run("analyze", "cane", folder / "Bo4.csv", "--model", model, "--json")[1]
    scores = json.loads(out)["identity"]["scores"]
    assert scores["Bo"] > scores["Ana"]
    status, _, err = run("analyze", "radar", folder / "Bo4.csv", "--model", model)
    assert (status, "This is a cane model" in err) == (1, True)


def test_a_failed_training_leaves_the_old_model(run, folder, tmp_path):
    (tmp_path / "home.model").write_bytes(b"old")
    status, _, err = run("train", "floor", folder, "--out", tmp_path / "home.model")
    assert (status, "Ana0.csv: This looks like a cane recording" in err) == (1, True)
    assert (tmp_path / "home.model").read_bytes() == b"old"


def test_evaluate_prints_a_confusion_matrix(run, folder):
    status, out, _ = run("evaluate", "cane", folder, "--cane-rate-hz", 6)
    table = [line.split() for line in out.splitlines()]
    assert (status, ["fall", "1", "0"] in table, ["walk", "0", "15"] in table) == (0, True, True)
    assert ["false_alarms", "0.000", "15"] in table


def test_evaluate_scores_identity_against_strangers(run, folder):
    flags = ["--where", "label=walk", "--enrol", 4, "--household-size", 2, "--by", "subject", "--json"]
    figures = json.loads(run("evaluate", "cane", folder, *flags)[1])
    assert (figures["task"], figures["recordings"], list(figures["by"])) == (
        "identity",
        3,
        ["Ana", "Bo", "Cy"],
    )
    assert figures["rates"]["identified"]["value"] == 1
    assert figures["rates"]["stranger_accepted"]["n"] > 0
