"""A node of the search for segments: a box of lines, its list of points, and its sixteen cells."""

import numpy as np

from shapefind.compiled.decorators import inline
from shapefind.compiled.lanes import WIDTH, Lanes, count, load, minimum
from shapefind.engine.boxes import half_width, low, set_range
from shapefind.engine.frontier import BOX, START, STOP
from shapefind.lines.bounds import Cells, interval_bounds, tangent_bounds
from shapefind.lines.objective import ALONG, FULL_GAIN, WINDOW, Rule, Stretch
from shapefind.lines.point_lists import OFFSET, SLOPE

# After its box, a node has its group, its pivot, the bound that it had as a cell, the layout of its own
# cells, and the row that holds their bounds.
EXTRAS = 5
GROUP, PIVOT, INHERITED, LAYOUT, ROW = range(BOX + 4, BOX + 4 + EXTRAS)

# In layout k the cells have 2**k slopes. These are their centres, as shares of the box's sides.
_OFFSET_SHARES = np.array([((np.arange(WIDTH) >> k) + 0.5) / (WIDTH >> k) for k in range(5)], np.float32)
_SLOPE_SHARES = np.array([(np.arange(WIDTH) % (1 << k) + 0.5) / (1 << k) for k in range(5)], np.float32)
_TANGENT_REACH = 1.0  # in larger cells the tangent bound is seldom the better one


@inline
def list_of(node: np.ndarray) -> Stretch:
    return Stretch(int(node[START]), int(node[STOP]), np.float32(node[PIVOT]))


@inline
def cells_of(node: np.ndarray) -> Cells:
    layout, offset_reach, slope_reach = int(node[LAYOUT]), half_width(node, OFFSET), half_width(node, SLOPE)
    return Cells(
        low(node, OFFSET) + 2 * offset_reach * load(_OFFSET_SHARES, layout, 0),
        low(node, SLOPE) + 2 * slope_reach * load(_SLOPE_SHARES, layout, 0),
        np.float32(offset_reach / (WIDTH >> layout)),
        np.float32(slope_reach / (1 << layout)),
    )


@inline
def centre_of(node: np.ndarray, cell: int) -> tuple[np.float32, np.float32]:
    layout = int(node[LAYOUT])
    return (
        np.float32(low(node, OFFSET) + 2 * half_width(node, OFFSET) * _OFFSET_SHARES[layout, cell]),
        np.float32(low(node, SLOPE) + 2 * half_width(node, SLOPE) * _SLOPE_SHARES[layout, cell]),
    )


@inline
def cut_out(parent: np.ndarray, cell: int, child: np.ndarray) -> None:
    """Give `child` the box of one of its parent's cells."""
    layout = int(parent[LAYOUT])
    start, width = low(parent, OFFSET), 2 * half_width(parent, OFFSET) / (WIDTH >> layout)
    set_range(child, OFFSET, start + (cell >> layout) * width, start + ((cell >> layout) + 1) * width)
    start, width = low(parent, SLOPE), 2 * half_width(parent, SLOPE) / (1 << layout)
    index = cell & ((1 << layout) - 1)
    set_range(child, SLOPE, start + index * width, start + (index + 1) * width)
    child[GROUP], child[PIVOT] = parent[GROUP], parent[PIVOT]


@inline
def lever_of(arena: np.ndarray, part: Stretch) -> float:
    """By about how much a change of slope moves the residuals of a list."""
    return 0.6 * (part.pivot - arena[ALONG, part.start]) + 0.5 / WINDOW


@inline
def bound_cells(arena: np.ndarray, node: np.ndarray, rule: Rule, needed: float) -> Lanes:
    """Lay out cells in which shifting and turning move a line alike, and bound the score in each."""
    part, layout = list_of(node), 0
    lever = lever_of(arena, part)
    turning, shifting = half_width(node, SLOPE) * lever, half_width(node, OFFSET)
    while layout < 4 and turning * (WIDTH >> layout) > 2 * shifting * (1 << layout):
        layout += 1
    node[LAYOUT] = layout
    cells = cells_of(node)
    scores = interval_bounds(arena, part, cells, rule, FULL_GAIN)
    if cells.offset_reach + cells.slope_reach * lever < _TANGENT_REACH and count(scores > needed) > 0:
        scores = minimum(scores, tangent_bounds(arena, part, cells, rule))
    return scores
