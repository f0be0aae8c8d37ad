import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from netequil.solvers.shortest_paths import shortest_paths


@pytest.mark.parametrize("seed", range(6))
def test_distances_are_scipys_and_arcs_add_up_to_them(seed):
    random, size = np.random.default_rng(seed), 300
    tail, head = np.divmod(np.sort(random.choice(size * size, 700, replace=False)), size)
    weight = random.integers(1, 4, len(tail)) * 1.0 if seed % 2 else random.random(len(tail))
    sources = random.choice(size, 9)
    matrix = sp.csr_array((weight, (tail.astype(np.int32), head.astype(np.int32))), (size, size))
    distance, arriving = shortest_paths(tail, head, weight, size, sources)
    np.testing.assert_array_equal(distance, dijkstra(matrix, indices=sources))
    row, vertex = np.nonzero(arriving >= 0)
    arc = arriving[row, vertex]
    assert len(row) == np.isfinite(distance).sum() - len(sources)
    np.testing.assert_array_equal(head[arc], vertex)
    np.testing.assert_array_equal(distance[row, tail[arc]] + weight[arc], distance[row, vertex])


def test_parallel_and_free_arcs():
    tail, head, weight = np.array([0, 0, 1, 2]), np.array([1, 1, 2, 1]), np.array([3.0, 2, 0, 0])
    distance, arriving = shortest_paths(tail, head, weight, 4, np.array([0]))
    assert distance.tolist() == [[0, 2, 2, np.inf]]
    assert arriving.tolist() == [[-1, 1, 2, -1]]
