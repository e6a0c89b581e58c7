"""Choose a few cells to stand for many, so that a costly result can be worked out for those alone."""

import numpy as np

from regionalsim.core.arrays import Floats, Integers


def representatives(features: Floats, most: int) -> tuple[Integers, Integers]:
    """Return at most `most` rows of (row, feature), and for every row the position of the nearest of those.

    Each row in turn is the one least like all those chosen so far. So an unusual cell, such as one with
    resistant insects, is never left to an ordinary one.
    """
    chosen: list[int] = []
    nearest, distances = np.zeros(len(features), int), np.full(len(features), np.inf)
    while len(chosen) < most and distances.max() > 0:
        row = int(distances.argmax())
        to_row = np.square(features - features[row]).sum(axis=1)
        nearest[to_row < distances] = len(chosen)
        distances = np.minimum(distances, to_row)
        chosen.append(row)
    return np.array(chosen), nearest
