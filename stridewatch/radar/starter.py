"""The model of the first day, fitted to walks of the project's simulator."""

from functools import cache

import numpy as np

from stridewatch.radar import neighbours
from stridewatch.radar.shelf import DIRECTIONS, GAITS, Shelf
from stridewatch.simulate.radar.starter import starter_rows


@cache
def starter_shelf() -> Shelf:
    """The signatures of simulated walks."""
    rows = starter_rows()
    return Shelf(
        vectors=np.array([row[2:] for row in rows], float),
        gaits=np.array([GAITS.index(row[0]) for row in rows]),
        directions=np.array([DIRECTIONS.index(row[1]) for row in rows]),
    )


@cache
def starter_arrays() -> dict[str, np.ndarray]:
    """The model of a household that has labelled nothing: every gait is borrowed."""
    shelf = starter_shelf()
    return neighbours.fit(shelf.where(np.zeros(len(shelf.gaits), bool)), shelf)
