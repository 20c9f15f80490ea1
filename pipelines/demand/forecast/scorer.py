"""LightGBM's trees, scored on many rows at once. It gives LightGBM's sums, many times faster.

LightGBM walks each row down each tree. Here every split is tried on a block of rows, which the
processor does side by side, and strikes out the leaves that a row then cannot reach. The leftmost
leaf that remains is the row's (QuickScorer; Lucchese et al., 2015).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import trailing_zeros

_BLOCK = 1024
_BY_CATEGORY = 1
_DEFAULT_LEFT = 2
_NAN_IS_MISSING = 8
"""Bits of a split's decision type."""


@dataclass(frozen=True)
class Forest:
    first: np.ndarray
    """Each tree's first split, and the end of the last one's."""
    feature: np.ndarray
    threshold: np.ndarray
    nan_goes_right: np.ndarray
    remain: np.ndarray
    """Per split: a bit for each leaf that a row can still reach if it goes right."""
    table: np.ndarray
    """Per split: its row of `goes_right` if it is by category, else -1."""
    goes_right: np.ndarray
    """Splits x categories; the last is for any other."""
    leaves: np.ndarray
    """Trees x leaves, from left to right."""


def score(trees: str, columns: np.ndarray) -> np.ndarray:
    """`columns` is features x rows, in single precision. Trees have at most 64 leaves."""
    sums = np.zeros(columns.shape[1])
    _add_up(columns, sums, *vars(_read(trees)).values())
    return sums


@lru_cache(maxsize=2)
def _read(text: str) -> Forest:
    blocks = text.partition("\nend of trees")[0].split("\nTree=")[1:]
    trees = [
        dict(line.split("=") for line in block.splitlines() if "=" in line) for block in blocks
    ]
    width = max(int(tree["num_leaves"]) for tree in trees)
    first = [0]
    leaves = np.zeros((len(trees), width))
    remain = []
    lefts = []

    def numbers(tree: dict[str, str], key: str, kind: type = int) -> list:
        return list(map(kind, tree.get(key, "").split()))

    for number, tree in enumerate(trees):
        order, spans = _in_order(numbers(tree, "left_child"), numbers(tree, "right_child"))
        leaves[number, : len(order)] = np.array(numbers(tree, "leaf_value", float))[order]
        remain += [2**64 - 1 - (2**stop - 2**start) for start, stop in spans]
        first.append(len(remain))
        edges = numbers(tree, "cat_boundaries")
        words = np.array(numbers(tree, "cat_threshold"), "<u4")
        for kind, place in zip(
            numbers(tree, "decision_type"), numbers(tree, "threshold", float), strict=True
        ):
            if kind & _BY_CATEGORY:
                own = words[edges[int(place)] : edges[int(place) + 1]]
                lefts.append(np.unpackbits(own.view(np.uint8), bitorder="little"))

    feature, kind, exact = (
        np.array([x for tree in trees for x in numbers(tree, key, of)], of)
        for key, of in (("split_feature", int), ("decision_type", int), ("threshold", float))
    )
    threshold = exact.clip(-3e38, 3e38).astype("f4")
    threshold = np.where(threshold > exact, np.nextafter(threshold, np.float32(-np.inf)), threshold)
    goes_right = np.ones((len(lefts), max(map(len, lefts), default=0) + 1), bool)
    for row, left in enumerate(lefts):
        goes_right[row, : len(left)] = left == 0
    by_category = kind & _BY_CATEGORY > 0
    return Forest(
        first=np.array(first),
        feature=feature,
        threshold=threshold,
        nan_goes_right=np.where(kind & _NAN_IS_MISSING, kind & _DEFAULT_LEFT == 0, exact < 0),
        remain=np.array(remain, "u8").astype("u4" if width <= 32 else "u8"),
        table=np.where(by_category, by_category.cumsum() - 1, -1),
        goes_right=goes_right,
        leaves=leaves,
    )


def _in_order(left: list[int], right: list[int]) -> tuple[list[int], list[tuple[int, int]]]:
    """The leaves from left to right, and for each split the span of those on its left."""
    order: list[int] = []
    spans = [(0, 0)] * len(left)

    def visit(node: int) -> None:
        if node < 0:
            order.append(~node)
            return
        start = len(order)
        visit(left[node])
        spans[node] = start, len(order)
        visit(right[node])

    visit(0 if left else -1)
    return order, spans


@njit(error_model="numpy", nogil=True)
def _add_up(
    columns: np.ndarray,
    sums: np.ndarray,
    first: np.ndarray,
    feature: np.ndarray,
    threshold: np.ndarray,
    nan_goes_right: np.ndarray,
    remain: np.ndarray,
    table: np.ndarray,
    goes_right: np.ndarray,
    leaves: np.ndarray,
) -> None:
    reachable = np.empty(_BLOCK, remain.dtype)
    other = goes_right.shape[1] - 1
    for start in range(0, len(sums), _BLOCK):
        own = sums[start : start + _BLOCK]
        for tree in range(len(leaves)):
            for row in range(len(own)):
                reachable[row] = -1
            for split in range(first[tree], first[tree + 1]):
                values = columns[feature[split], start : start + _BLOCK]
                limit = threshold[split]
                bits = remain[split]
                if table[split] >= 0:
                    right = goes_right[table[split]]
                    for row in range(len(own)):
                        code = int(values[row]) if 0 <= values[row] < other else other
                        reachable[row] &= bits if right[code] else reachable[row]
                elif nan_goes_right[split]:
                    for row in range(len(own)):
                        reachable[row] &= reachable[row] if values[row] <= limit else bits
                else:
                    for row in range(len(own)):
                        reachable[row] &= bits if values[row] > limit else reachable[row]
            for row in range(len(own)):
                own[row] += leaves[tree, trailing_zeros(reachable[row])]
