"""A prefix tree as an array of links. Node 0 is the root."""

import numpy as np
from numpy.typing import NDArray

from margin.families.kernels.compiled import helper, light

Links = NDArray[np.int32]
NAME, CHILD, SIBLING, PARENT = range(4)


@helper
def new_links(room: int, roots: int) -> Links:
    links = np.empty((room, 4), np.int32)
    for node in range(roots):
        links[node, NAME], links[node, CHILD] = -1, 0
    return links


@light
def child_of(links: Links, node: int, c: int, fresh: int) -> int:
    """The child of `node` for candidate `c`. If there is none, it is made as node `fresh`."""
    child = links[node, CHILD]
    while child and links[child, NAME] != c:
        child = links[child, SIBLING]
    if child:
        return int(child)
    links[fresh, NAME], links[fresh, CHILD], links[fresh, PARENT] = c, 0, node
    links[fresh, SIBLING], links[node, CHILD] = links[node, CHILD], fresh
    return fresh
