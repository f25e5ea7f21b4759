"""Whose walk it is, or none of them, by the default model."""

from dataclasses import fields

import numpy as np

from stridewatch.cane.metric import Metric, window_scores
from stridewatch.cane.motion import Floats, median
from stridewatch.cane.signature import Gait, View, signatures
from stridewatch.findings import Identity, Walk
from stridewatch.learning import Model

FEATURES_VERSION = 1

_CONFIDENT_S = 8.0
_CONFIDENT_LEAD = 0.15  # over the next person


def identify(model: Model, walk: Walk, gait: Gait) -> tuple[Identity | None, str | None]:
    """The identity in the most telling view that the walk and the model share, and a note if one is due.

    Only a good walk of some length, seen in the model's best view, can be confident.
    """
    views = [View(**stored["view"]) for stored in model.settings["views"]]
    index = next((index for index, view in enumerate(views) if view.within(gait.view)), None)
    if index is None:
        return None, (
            "Nobody can be identified: one of this recording and the model's library has gravity removed, "
            "and the other has not."
        )
    stored, people = model.settings["views"][index], model.settings["people"]
    metric = Metric(**{field.name: model.arrays[f"{index}/{field.name}"] for field in fields(Metric)})
    windows = window_scores(metric, signatures(gait, views[index]))
    scores = walk_scores(windows)
    runner_up, best = np.sort(np.append(scores, -np.inf))[-2:]
    identity = Identity(
        person=people[scores.argmax()] if best >= stored["accept_from"] else None,
        scores=dict(zip(people, scores.tolist(), strict=True)),
        confident=bool(
            best >= stored["confident_from"]
            and best - runner_up >= _CONFIDENT_LEAD
            and windows[:, scores.argmax()].min() >= stored["accept_from"]  # the cane did not change hands
            and index == 0
            and walk.problem is None
            and walk.end_s - walk.start_s >= _CONFIDENT_S
        ),
    )
    if gait.view == views[0]:
        return identity, None
    return identity, (
        f"The model was learnt from {views[0]} and this recording has {gait.view}, so identity was judged "
        f"on {views[index]}."
    )


def walk_scores(windows: Floats) -> Floats:
    """A walk's score for each person. The median keeps a turn or a stumble from deciding it."""
    return median(windows)
