"""Clustering, and the densely sampled areas that it finds (Müller & Piché, section 3)."""

import numpy as np

from fastsurr._typing import Floats, Ints
from fastsurr.kernels.numerics.distances import farthest_points
from fastsurr.methods.dst.equations import area_around, crowded_points, least_cluster

_MOST_AREAS = 8  # each further one is another run of k-means
_KMEANS_ITERATIONS = 4  # few, since the first centres are already spread out
_SAME_POINT = 1e-12  # two centres this close would leave a cluster empty


def dense_areas(points: Floats, rng: np.random.Generator) -> Floats:
    """Section 3: boxes (areas, 2, d) around the large clusters of points with a close neighbour.

    The number of clusters is the least at which every large one is narrow in some variable.
    """
    d = points.shape[1]
    least_size = least_cluster(d)
    crowded = crowded_points(points)
    most_clusters = min(len(crowded) // least_size, _MOST_AREAS)
    boxes: list[Floats] = []
    for count in range(1, most_clusters + 1):
        groups = cluster(crowded, count, rng)
        large_groups = np.flatnonzero(np.bincount(groups) >= least_size)
        areas = [area_around(crowded[groups == group]) for group in large_groups]
        boxes = [area for area in areas if area is not None]
        if len(boxes) == len(areas):
            break
    return np.array(boxes).reshape(len(boxes), 2, d)


def cluster(points: Floats, count: int, rng: np.random.Generator) -> Ints:
    """k-means labels, from centres that are spread out."""
    from scipy.cluster.vq import ClusterError, kmeans2, vq  # slow to import

    first = int(rng.integers(len(points)))
    centres = points[np.sort(farthest_points(points, first, count, _SAME_POINT))]
    try:
        _, labels = kmeans2(
            points, centres, _KMEANS_ITERATIONS, minit="matrix", missing="raise", check_finite=False
        )
    except ClusterError:  # a cluster fell empty; each first centre holds at least itself
        labels, _ = vq(points, centres)
    return labels
