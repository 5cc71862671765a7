"""Seeded non-convex and integer models, by family. A family's name ends in its size."""

from functools import partial

import numpy as np

from tests.problems import gridded, integer, quadratic

FAMILIES = {
    f"{build.__name__.replace('_', '-')}-{n}": partial(build, n=n)
    for build, sizes in (gridded.SIZES | quadratic.SIZES | integer.SIZES).items()
    for n in sizes
}


def draw(family, seed):
    """An odd seed gives the even seed below it, at radio scales."""
    return FAMILIES[family](np.random.default_rng([seed // 2, *family.encode()]), radio=seed % 2 == 1)
