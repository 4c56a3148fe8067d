"""A preconditioner for two crossed categories whose levels are linked in long chains.

The levels are the nodes of a graph, and each row is an edge. Conjugate gradients need about as
many iterations as its longest chain has links. The equations of a spanning forest are solved
exactly in one pass, from the leaves to the roots and back (Vaidya's preconditioner). The other
edges stay on the diagonal.
"""

from typing import NamedTuple

from ..._base.arrays import Floats, Ints
from ..compiler.jit import helper, inlined

# In smaller or denser graphs, plain conjugate gradients are as quick.
_LEAST_NODES = 64
_SPANNED = 0.9


class Forest(NamedTuple):
    """The nodes are the first category's levels, and then the second's."""

    size: Ints  # one number: of the nodes, or 0 if the forest is not in use
    order: Ints  # each node comes before its parent
    parents: Ints  # -1 for a root
    edges: Floats  # the weight of the rows between each node and its parent
    inverse_pivots: Floats
    room: Floats


@inlined
def root_of(unions: Ints, node: int) -> int:
    """Return the node that stands for a node's set, in a union-find structure."""
    while unions[node] >= 0:
        if unions[unions[node]] >= 0:
            unions[node] = unions[unions[node]]
        node = unions[node]
    return node


@helper
def grow(first: Ints, second: Ints, n_first: int, size: int, marks: Ints, forest: Forest) -> None:
    """Span the graph of some rows' levels. ``marks`` are all -1 before and after.

    The forest is used if the graph is large, and nearly all rows lie on the forest.
    """
    order = forest.order
    parents = forest.parents
    degrees = forest.room
    for node in range(size):
        degrees[node] = parents[node] = 0
    for i in range(len(first)):
        a, b = first[i], n_first + second[i]
        set_a, set_b = root_of(marks, a), root_of(marks, b)
        if set_a != set_b:
            marks[set_a] = set_b
            # A node holds the sum of its neighbours. Once it is a leaf, that is its parent.
            parents[a] += b
            parents[b] += a
            degrees[a] += 1
            degrees[b] += 1
    count = 0
    for start in range(size):
        marks[start] = -1
        node = start
        while degrees[node] == 1:
            order[count] = node
            count += 1
            parent = parents[node]
            degrees[node] = -1
            degrees[parent] -= 1
            parents[parent] -= node
            node = parent
    for node in range(size):
        if degrees[node] == 0:
            parents[node] = -1
            order[count] = node
            count += 1
    n_spanned = 0
    for i in range(len(first)):
        a, b = first[i], n_first + second[i]
        n_spanned += parents[a] == b or parents[b] == a
    forest.size[0] = size if size >= _LEAST_NODES and n_spanned > _SPANNED * len(first) else 0


@helper
def factor(
    first: Ints, second: Ints, n_first: int, masses: Floats, root: Floats, forest: Forest
) -> None:
    """Eliminate the nodes, for rows with the weights ``masses * root``.

    A pivot is a node's edge to its parent plus what is left over. Summing those, and never taking
    a difference, keeps the pivot of a whole tree exactly 0.
    """
    size, order, parents, edges, inverse_pivots, left_over = forest
    for node in range(size[0]):
        edges[node] = left_over[node] = 0.0
    for i in range(len(masses)):
        a, b = first[i], n_first + second[i]
        mass = masses[i] * root[i]
        if parents[a] == b or parents[b] == a:
            edges[a if parents[a] == b else b] += mass
        else:
            left_over[a] += mass
            left_over[b] += mass
    for node in order[: size[0]]:
        pivot = edges[node] + left_over[node]
        inverse_pivots[node] = 1 / pivot if pivot > 1e-200 else 0.0
        if parents[node] >= 0:
            left_over[parents[node]] += edges[node] * left_over[node] * inverse_pivots[node]


@helper
def solve(sums: Floats, forest: Forest) -> float:
    """Turn the sums of the second category's levels into effects. Return their inner product."""
    size, order, parents, edges, inverse_pivots, effects = forest
    n_first = size[0] - len(sums)
    for node in range(size[0]):
        effects[node] = 0.0 if node < n_first else sums[node - n_first]
    for node in order[: size[0]]:
        effects[node] *= inverse_pivots[node]
        if parents[node] >= 0:
            effects[parents[node]] += edges[node] * effects[node]
    for at in range(size[0] - 1, -1, -1):
        node = order[at]
        if parents[node] >= 0:
            effects[node] += edges[node] * inverse_pivots[node] * effects[parents[node]]
    product = 0.0
    for level in range(len(sums)):
        product += sums[level] * effects[n_first + level]
        sums[level] = effects[n_first + level]
    return product
