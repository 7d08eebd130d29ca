"""SciPy's graph algorithms, imported at first use: that takes longer than a small job does.

`links` is (link, 2), with the node at each end.
"""

from typing import Any

import numpy as np

from gpuped.arrays import Ints, Reals


def _graph(nodes: int, links: Ints, lengths: Reals) -> Any:
    from scipy import sparse

    starts, ends = links.T.astype(np.int32)
    return sparse.csr_array((lengths, (starts, ends)), shape=(nodes, nodes))


def distances(nodes: int, links: Ints, lengths: Reals, sources: Ints) -> Reals:
    """Return each node's distance from the nearest source. It is infinite where there is no way."""
    from scipy.sparse import csgraph

    return np.asarray(
        csgraph.dijkstra(_graph(nodes, links, lengths), indices=sources, min_only=True)
    )


def parts(nodes: int, links: Ints) -> Ints:
    """Return the number of each node's connected part, from 0."""
    from scipy.sparse import csgraph

    graph = _graph(nodes, links, np.ones(len(links)))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], np.int64)


def _search(nodes: int, links: Ints, lengths: Reals, sources: Ints) -> Any:
    from scipy.sparse import csgraph

    return csgraph.dijkstra(
        _graph(nodes, links, lengths), indices=sources, min_only=True, return_predecessors=True
    )


def nearest(nodes: int, links: Ints, lengths: Reals, sources: Ints) -> tuple[Reals, Ints]:
    """Return `distances`, and the nearest source. That is negative where there is no way."""
    distance, _, source = _search(nodes, links, lengths, sources)
    return distance, source.astype(np.int64)


def tree(nodes: int, links: Ints, lengths: Reals, sources: Ints) -> tuple[Reals, Ints]:
    """Return `distances`, and the next node towards the nearest source, or a negative number."""
    distance, onward, _ = _search(nodes, links, lengths, sources)
    return distance, onward.astype(np.int64)
