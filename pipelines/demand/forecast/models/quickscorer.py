"""A scorer for LightGBM's trees that gives LightGBM's sums, many times faster on many rows.

LightGBM walks each row down each tree. Here every split is tried on a block of rows, which the
processor does side by side, and strikes out the leaves that a row then cannot reach. The leftmost
leaf that remains is the row's (QuickScorer; Lucchese et al., 2015).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ....core.compiled import compiled

_ROWS_PER_BLOCK = 1024
_ALL_LEAVES = 2**64 - 1
_LARGEST_THRESHOLD = 3e38
"""About the largest number in single precision."""

_CATEGORICAL = 1
_DEFAULT_LEFT = 2
_NAN_IS_MISSING = 8
"""Bits of a split's decision type."""

_TreeText = dict[str, str]
"""One tree's `key=value` lines in LightGBM's text format."""


@dataclass(frozen=True)
class Forest:
    """The trees as flat arrays. Splits are numbered through all trees."""

    first_split: np.ndarray
    """Each tree's first split, and then the number of splits."""
    feature: np.ndarray
    """Per split: the feature that it tests."""
    threshold: np.ndarray
    """Per split: the largest value that goes left."""
    nan_goes_right: np.ndarray
    """Per split: whether a missing value goes right."""
    leaf_mask: np.ndarray
    """Per split: a bit for each leaf that a row can still reach if it goes right."""
    category_row: np.ndarray
    """Per split: its row of `category_goes_right` if it is categorical, else -1."""
    category_goes_right: np.ndarray
    """Categorical splits x categories. The last column is for any other category."""
    leaf_values: np.ndarray
    """Trees x leaves, from left to right."""


def score(trees: str, columns: np.ndarray) -> np.ndarray:
    """Return each row's sum over the `trees`, which have at most 64 leaves each.

    `trees` is in LightGBM's text format. `columns` is features x rows, in single precision.
    """
    forest = _parse_forest(trees)
    sums = np.zeros(columns.shape[1])
    _add_leaf_values(
        columns,
        sums,
        first_split=forest.first_split,
        feature=forest.feature,
        threshold=forest.threshold,
        nan_goes_right=forest.nan_goes_right,
        leaf_mask=forest.leaf_mask,
        category_row=forest.category_row,
        category_goes_right=forest.category_goes_right,
        leaf_values=forest.leaf_values,
    )
    return sums


@lru_cache(maxsize=8)
def _parse_forest(text: str) -> Forest:
    """Read the trees from LightGBM's text form of a model."""
    blocks = text.partition("\nend of trees")[0].split("\nTree=")[1:]
    trees = [
        dict(line.split("=") for line in block.splitlines() if "=" in line) for block in blocks
    ]
    max_leaves = max(int(tree["num_leaves"]) for tree in trees)
    leaf_values = np.zeros((len(trees), max_leaves))
    first_split = [0]
    leaf_masks = []
    for number, tree in enumerate(trees):
        leaf_order, left_spans = _walk_in_order(tree)
        values = np.array(_numbers(tree, "leaf_value", float))
        leaf_values[number, : len(leaf_order)] = values[leaf_order]
        leaf_masks += [_ALL_LEAVES - (2**stop - 2**start) for start, stop in left_spans]
        first_split.append(len(leaf_masks))

    def per_split(key: str, dtype: type) -> np.ndarray:
        return np.array([value for tree in trees for value in _numbers(tree, key, dtype)], dtype)

    decision_type = per_split("decision_type", int)
    threshold = per_split("threshold", float)
    categorical = (decision_type & _CATEGORICAL) > 0
    default_right = (decision_type & _DEFAULT_LEFT) == 0
    return Forest(
        first_split=np.array(first_split),
        feature=per_split("split_feature", int),
        threshold=_round_down_to_single(threshold),
        # A split that met no missing value in training takes one for 0.
        nan_goes_right=np.where(decision_type & _NAN_IS_MISSING, default_right, threshold < 0),
        leaf_mask=np.array(leaf_masks, "u8").astype("u4" if max_leaves <= 32 else "u8"),
        category_row=np.where(categorical, categorical.cumsum() - 1, -1),
        category_goes_right=_category_table(trees),
        leaf_values=leaf_values,
    )


def _numbers(tree: _TreeText, key: str, dtype: type = int) -> list:
    return [dtype(word) for word in tree.get(key, "").split()]


def _round_down_to_single(threshold: np.ndarray) -> np.ndarray:
    """Return thresholds in single precision that divide such values as the exact ones do."""
    nearest = threshold.clip(-_LARGEST_THRESHOLD, _LARGEST_THRESHOLD).astype(np.float32)
    return np.where(nearest > threshold, np.nextafter(nearest, np.float32(-np.inf)), nearest)


def _category_table(trees: list[_TreeText]) -> np.ndarray:
    """Return `Forest.category_goes_right`, from LightGBM's bitsets of what goes left."""
    bitsets = []
    for tree in trees:
        boundaries = _numbers(tree, "cat_boundaries")
        words = np.array(_numbers(tree, "cat_threshold"), "<u4")
        thresholds = _numbers(tree, "threshold", float)
        for split, decision_type in enumerate(_numbers(tree, "decision_type")):
            if decision_type & _CATEGORICAL:
                # A categorical split's threshold is the number of its bitset.
                number = int(thresholds[split])
                packed = words[boundaries[number] : boundaries[number + 1]]
                bitsets.append(np.unpackbits(packed.view(np.uint8), bitorder="little"))
    goes_right = np.ones((len(bitsets), max(map(len, bitsets), default=0) + 1), bool)
    for row, goes_left in enumerate(bitsets):
        goes_right[row, : len(goes_left)] = goes_left == 0
    return goes_right


def _walk_in_order(tree: _TreeText) -> tuple[list[int], list[tuple[int, int]]]:
    """Return the leaves from left to right, and for each split the span of those on its left."""
    left_child = _numbers(tree, "left_child")
    right_child = _numbers(tree, "right_child")
    leaf_order: list[int] = []
    left_spans = [(0, 0)] * len(left_child)

    def visit(node: int) -> None:
        # LightGBM writes leaf n as the negative number ~n.
        if node < 0:
            leaf_order.append(~node)
            return
        start = len(leaf_order)
        visit(left_child[node])
        left_spans[node] = (start, len(leaf_order))
        visit(right_child[node])

    root = 0 if left_child else ~0
    visit(root)
    return leaf_order, left_spans


@compiled()
def _add_leaf_values(
    columns: np.ndarray,
    sums: np.ndarray,
    first_split: np.ndarray,
    feature: np.ndarray,
    threshold: np.ndarray,
    nan_goes_right: np.ndarray,
    leaf_mask: np.ndarray,
    category_row: np.ndarray,
    category_goes_right: np.ndarray,
    leaf_values: np.ndarray,
) -> None:
    """Add each row's leaf of every tree to `sums`. The further arguments are a `Forest`'s."""
    reachable = np.empty(_ROWS_PER_BLOCK, leaf_mask.dtype)
    other = category_goes_right.shape[1] - 1
    for start in range(0, len(sums), _ROWS_PER_BLOCK):
        block_sums = sums[start : start + _ROWS_PER_BLOCK]
        for tree in range(len(leaf_values)):
            for row in range(len(block_sums)):
                reachable[row] = -1  # Every bit is set.
            for split in range(first_split[tree], first_split[tree + 1]):
                values = columns[feature[split], start : start + _ROWS_PER_BLOCK]
                limit = threshold[split]
                mask = leaf_mask[split]
                if category_row[split] >= 0:
                    goes_right = category_goes_right[category_row[split]]
                    for row in range(len(block_sums)):
                        code = int(values[row]) if 0 <= values[row] < other else other
                        reachable[row] &= mask if goes_right[code] else reachable[row]
                elif nan_goes_right[split]:
                    for row in range(len(block_sums)):
                        reachable[row] &= reachable[row] if values[row] <= limit else mask
                else:
                    for row in range(len(block_sums)):
                        reachable[row] &= mask if values[row] > limit else reachable[row]
            for row in range(len(block_sums)):
                block_sums[row] += leaf_values[tree, trailing_zeros(reachable[row])]
