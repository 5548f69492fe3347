import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import spsolve
from scipy.spatial.distance import cdist

from mtd_ros.core.paper import graph


def test_edges_join_nearest_centroids_with_decaying_weights():
    centroids = np.random.default_rng(0).random((30, 3))
    distances = cdist(centroids, centroids)
    nearest = distances.argsort(axis=1)[:, 1:5]
    expected = sorted({(min(i, j), max(i, j)) for i in range(30) for j in nearest[i]})

    edges, weights = graph.nearest_edges(centroids, 4)
    assert list(map(tuple, edges)) == expected
    lengths = distances[tuple(edges.T)]
    assert weights == pytest.approx(np.exp(-lengths / np.median(lengths)))


@pytest.mark.parametrize("seed", range(3))
def test_propagation_equals_a_sparse_solve(seed):
    rng = np.random.default_rng(seed)
    edges, weights = graph.nearest_edges(rng.random((200, 2)), 2 + 3 * seed)
    anchors = rng.normal(size=(200, 2))
    evidence = 1e-4 + rng.integers(1, 9, 200) * (rng.random(200) < 0.1)

    adjacency = sparse.coo_matrix((weights, tuple(edges.T)), (200, 200))
    system = (sparse.diags(evidence) + laplacian(adjacency + adjacency.T)).tocsc()
    expected = spsolve(system, evidence[:, None] * anchors)
    assert graph.propagate(anchors, evidence, edges, weights) == pytest.approx(expected, abs=1e-4)


def test_a_lone_segment_keeps_its_fit():
    edges, weights = graph.nearest_edges(np.zeros((1, 2)), 8)
    assert graph.propagate(np.array([[2.0, 3.0]]), np.ones(1), edges, weights).tolist() == [[2, 3]]


def test_centroids_in_pixels_and_in_metres():
    labels = np.array([[0, 0, 1], [0, 0, 1]])
    assert graph.centroids_2d(labels).tolist() == [[0.5, 0.5], [2, 0.5]]
    centroids = graph.centroids_3d(labels, 2.0 + 2 * labels, (2, 1, 1, 0))
    assert centroids.tolist() == [[-0.5, 1, 2], [2, 2, 4]]
