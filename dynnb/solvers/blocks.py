"""The block triangular form of a dynamic model: groups of equations that can be solved one after another.

A block whose own variables have no lead can be solved period by period from the first, and one whose own
variables have no lag from the last. What earlier blocks determine counts as given, at any date.
"""

from collections.abc import Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from dynnb.arrays import Indices, Mask


class Block(NamedTuple):
    """Equations `rows` determine variables `columns`. The flags tell how these variables appear in them."""

    rows: Indices
    columns: Indices
    has_lag: bool
    has_lead: bool

    @property
    def is_one_way(self) -> bool:
        return not (self.has_lag and self.has_lead)

    def holds(self, entries: Sequence[Indices]) -> Mask:
        """Which entries of the Jacobian are the block's own."""
        return np.isin(entries[0], self.rows) & np.isin(entries[1], self.columns)


def _block(rows: Indices, columns: Indices, entries: Sequence[Indices]) -> Block:
    shifts = entries[2][np.isin(entries[0], rows) & np.isin(entries[1], columns)]
    return Block(rows, columns, bool((shifts < 0).any()), bool((shifts > 0).any()))


def recursive_blocks(size: int, entries: Sequence[Indices]) -> list[Block]:
    """The smallest blocks, in the order of solving. `entries` are the row, column and shift of each derivative."""
    places = entries[0].astype(np.int32), entries[1].astype(np.int32)
    incidence = sparse.csr_array((np.ones(len(places[0])), places), shape=(size, size))
    match = csgraph.maximum_bipartite_matching(incidence, perm_type="column").astype(np.intp)
    if (match < 0).any():
        return [_block(np.arange(size), np.arange(size), entries)]
    needs = sparse.coo_array(incidence[:, match])
    count, labels = csgraph.connected_components(needs, connection="strong")
    order = TopologicalSorter[int](dict.fromkeys(range(count), ()))
    for label, needed in sorted(set(zip(labels[needs.row].tolist(), labels[needs.col].tolist()))):
        if label != needed:
            order.add(label, needed)
    members = (np.flatnonzero(labels == label) for label in order.static_order())
    return [_block(rows, np.sort(match[rows]), entries) for rows in members]


def merged(blocks: Sequence[Block], entries: Sequence[Indices]) -> list[Block]:
    """Neighbours that look the same way become one block, which one sweep over the periods solves."""
    groups = [blocks[0]]
    for block in blocks[1:]:
        last = groups[-1]
        both = _block(np.union1d(last.rows, block.rows), np.union1d(last.columns, block.columns), entries)
        if both.is_one_way:
            groups[-1] = both
        else:
            groups.append(block)
    return groups
