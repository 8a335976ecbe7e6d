"""A k-d tree, for the nearest neighbours of queries.

The points are put in an order in which node i of a level holds the i-th run of them, and a leaf has
_LEAF. So the tree needs no links: node 1 is the root, and the children of i are 2i and 2i + 1.
"""

from typing import NamedTuple

import numpy as np

from fastsurr.kernels.arrays import Floats, Ints
from fastsurr.kernels.parallel import run
from fastsurr.kernels.runtime import helper, integer, serial
from fastsurr.kernels.simd import LANES, at, lane_bits, store
from fastsurr.kernels.tiles import scratch, squared_distance

_LEAF = 32  # points; a scan of so many costs about as much as the step down to them
_SAMPLE = 16  # points of a node, by which its widest input is judged
_SUBTREE = 4096  # points; one thread splits a node of this size all the way, within its cache
_DEEPEST = 64  # levels


class Tree(NamedTuple):
    order: Ints  # (n,): the rows of the points, in the tree's order
    tiles: Floats  # (tiles, d, LANES): the points in that order, padded with NaN to whole leaves
    boxes: Floats  # (nodes, 2, d): the lowest and highest coordinates in each node
    is_sorted: bool


@helper
def _partition(keys: Floats, rows: Ints, first: int, last: int, pivot: float, ties: bool) -> int:
    """Move the keys below `pivot`, and with `ties` those equal to it, to the front; give its end.

    Every entry is swapped, since a branch would be mispredicted half of the time.
    """
    end = np.uint64(first)  # unsigned indices are not tested for being negative
    for i in range(np.uint64(first), np.uint64(last)):
        key = keys[i]
        row = rows[i]
        keys[i] = keys[end]
        rows[i] = rows[end]
        keys[end] = key
        rows[end] = row
        end += np.uint64((key < pivot) | (ties & (key == pivot)))
    return integer(end)


@helper
def _select(keys: Floats, rows: Ints, first: int, last: int, place: int) -> None:
    """Quickselect: no key before `place` is then larger than that there, and none after smaller."""
    while last - first > 1:
        quarter = (last - first) // 4
        a, b, c = keys[first + quarter], keys[(first + last) // 2], keys[last - 1 - quarter]
        pivot = max(min(a, b), min(max(a, b), c))
        end = _partition(keys, rows, first, last, pivot, first < 0)
        if end == first:  # the pivot is the least key
            end = _partition(keys, rows, first, last, pivot, first >= 0)
            if place < end:
                return
        if place < end:
            last = end
        else:
            first = end


@helper
def _halve(points: Floats, order: Ints, keys: Floats, first: int, middle: int, last: int) -> None:
    """Split a node at `middle`, along its widest input."""
    widest = 0
    widest_range = 0.0
    for k in range(points.shape[1]):
        low = np.inf
        high = -np.inf
        for i in range(first, last, 1 + (last - first) // _SAMPLE):
            low = min(low, at(points, order[i], k))
            high = max(high, at(points, order[i], k))
        if high - low > widest_range:
            widest = k
            widest_range = high - low
    for i in range(first, last):
        keys[i] = at(points, order[i], widest)
    _select(keys, order, first, last, middle)


@helper
def _fill(points: Floats, tree: Tree, node: int) -> None:
    """Set a node's box from its children's, or a leaf's box and tiles from its points."""
    order, tiles, boxes, _ = tree
    first = (node - len(boxes) // 2) * _LEAF
    for k in range(points.shape[1]):
        if first < 0:
            boxes[node, 0, k] = min(boxes[2 * node, 0, k], boxes[2 * node + 1, 0, k])
            boxes[node, 1, k] = max(boxes[2 * node, 1, k], boxes[2 * node + 1, 1, k])
            continue
        low = np.inf
        high = -np.inf
        for i in range(first, min(first + _LEAF, len(order))):
            coordinate = at(points, order[i], k)
            tiles[i // LANES, k, i % LANES] = coordinate
            low = min(low, coordinate)
            high = max(high, coordinate)
        boxes[node, 0, k] = low
        boxes[node, 1, k] = high


@serial
def _grow(
    first: int, last: int, points: Floats, tree: Tree, keys: Floats, span: int, least: int
) -> None:
    """An item is a node of `span` points, which is halved down to nodes of `least`.

    A node of _SUBTREE points or fewer then gets all its boxes, from the leaves up.
    """
    n = len(points)
    slots = len(tree.boxes) // 2 * _LEAF
    for item in range(first, last):
        size = span
        while size > least:
            for start in range(item * span, min((item + 1) * span, n - size // 2), size):
                _halve(points, tree.order, keys, start, start + size // 2, min(start + size, n))
            size //= 2
        size = _LEAF
        while size <= span <= _SUBTREE:
            for start in range(item * span, (item + 1) * span, size):
                _fill(points, tree, (slots + start) // size)
            size *= 2


def build(points: Floats, for_few: bool = False) -> Tree:
    """Of finite `points` (n, d). `for_few` queries they are not sorted, but all scanned."""
    n, d = points.shape
    filled_leaves = -(-n // _LEAF)
    leaves = 1 << (filled_leaves - 1).bit_length()
    tiles = np.empty((filled_leaves * _LEAF // LANES, d, LANES))
    tiles[-_LEAF // LANES :] = np.nan
    boxes = np.empty((2 * leaves, 2, d))
    tree = Tree(np.arange(n, dtype=np.int64), tiles, boxes, is_sorted=not for_few)
    keys = np.empty(n)

    nodes, span = 1, leaves * _LEAF
    while span > _SUBTREE:
        if not for_few:
            run(_grow, -(-n // span), 15.0 * span, points, tree, keys, span, span // 2)
        nodes, span = 2 * nodes, span // 2
    cost = (2.0 * d + (0 if for_few else 60)) * n / nodes
    run(_grow, nodes, cost, points, tree, keys, span, span if for_few else _LEAF)
    while nodes > 1:
        children = tree.boxes[nodes : 2 * nodes]
        tree.boxes[nodes // 2 : nodes, 0] = np.minimum(children[::2, 0], children[1::2, 0])
        tree.boxes[nodes // 2 : nodes, 1] = np.maximum(children[::2, 1], children[1::2, 1])
        nodes //= 2
    return tree


@helper
def _to_box(boxes: Floats, node: int, queries: Floats, query: int) -> float:
    """The squared distance."""
    square = 0.0
    for k in range(queries.shape[1]):
        x = at(queries, query, k)
        gap = max(max(boxes[node, 0, k] - x, x - boxes[node, 1, k]), 0.0)
        square += gap * gap
    return square


@serial
def _search(
    first: int, last: int, tree: Tree, queries: Floats, rows_out: Ints, squares_out: Floats
) -> None:
    """An item is a query. The tree is walked depth first, the nearer child first.

    Points within the `limit` are collected, and now and then cut back to the nearest, which lowers
    the limit. That is several times cheaper than a heap.
    """
    order, tiles, boxes, _ = tree
    count = rows_out.shape[1]
    first_leaf = len(boxes) // 2
    most = count + count // 2 + 1
    squares = np.empty(most + _LEAF)
    places = np.empty(most + _LEAF, np.int64)
    waiting = np.empty(_DEEPEST, np.int64)
    waiting_squares = np.empty(_DEEPEST)
    lanes = scratch(integer(1))
    for query in range(first, last):
        limit = np.inf
        found = 0
        waiting[0] = 1
        waiting_squares[0] = 0.0
        depth = 1
        while depth:
            depth -= 1
            node = waiting[depth]
            if waiting_squares[depth] > limit:
                continue
            if node < first_leaf:
                left = _to_box(boxes, 2 * node, queries, query)
                right = _to_box(boxes, 2 * node + 1, queries, query)
                waiting[depth] = 2 * node + (left <= right)
                waiting[depth + 1] = 2 * node + (left > right)
                waiting_squares[depth] = max(left, right)
                waiting_squares[depth + 1] = min(left, right)
                depth += 2
                continue
            start = (node - first_leaf) * _LEAF
            for place in range(start, min(start + _LEAF, len(order)), LANES):
                square = squared_distance(tiles[place // LANES], queries, query)
                is_near = lane_bits(square <= limit)
                if is_near:
                    store(lanes, 0, 0, square)
                    for lane in range(LANES):
                        squares[np.uint64(found)] = lanes[0, lane]
                        places[np.uint64(found)] = place + lane
                        found += is_near >> lane & 1
            if found >= most or (found >= count and limit == np.inf):
                _select(squares, places, integer(0), found, count - 1)
                found = count
                limit = squares[count - 1]
        _select(squares, places, integer(0), found, count - 1)
        for i in range(count):
            rows_out[query, i] = order[places[i]]
            squares_out[query, i] = squares[i]


def nearest(tree: Tree, queries: Floats, count: int) -> tuple[Ints, Floats]:
    """The rows (m, count) of the points nearest to finite `queries`, and their squared distances.

    They are in no order, but that the farthest is last. There must be `count` points.
    """
    rows = np.empty((len(queries), count), np.int64)
    squares = np.empty(rows.shape)
    cost = 500.0 + 10 * count * queries.shape[1]
    if not tree.is_sorted:
        cost += 0.3 * tree.tiles.size
    run(_search, len(queries), cost, tree, queries, rows, squares)
    return rows, squares
