"""The bicriteria Weber problem: one facility, and two opinions on how much each point matters."""

from numpy.typing import ArrayLike

from shapefind.location.criteria import COST
from shapefind.location.demand import as_region, as_sites, bounding_box, per_site
from shapefind.location.tradeoff import criterion, trade_off
from shapefind.optimize.pareto_set import ParetoSet


def bicriteria_weber(
    points: ArrayLike,
    weights: ArrayLike | None,
    second_weights: ArrayLike | None,
    *,
    bounds: ArrayLike | None = None,
    eps: ArrayLike | None = None,
    max_width: ArrayLike | None = None,
    fritz_john: bool = True,
    time_limit: float | None = None,
) -> ParetoSet:
    """Enclose the best trade-offs between two weighted sums of the distances to the same points.

    Parameters
    ----------
    points : (N, 2) array
        The demand points.
    weights, second_weights : (N,) array
        At least 0. None stands for 1.
    bounds : [(x_low, x_high), (y_low, y_high)], optional
        Where the facility may stand. By default the points' bounding box, as no place outside it is better.
    eps, max_width, fritz_john, time_limit
        As for `semiobnoxious`.

    Returns
    -------
    ParetoSet
        Boxes that hold every best trade-off, and places to choose from.

    Raises
    ------
    ValueError
        If an argument has the wrong shape, is not finite or is out of its range.

    Examples
    --------
    >>> bicriteria_weber([(0, 0), (4, 4)], [2, 1], [1, 2]).contains([(1, 1), (1, 3)])
    array([ True, False])
    """
    sites = as_sites(points)
    first = criterion(COST, sites, per_site("weights", weights, sites))
    second = criterion(COST, sites, per_site("second_weights", second_weights, sites))
    region = bounding_box(sites) if bounds is None else as_region(bounds)
    return trade_off((first, second), region, eps, max_width, fritz_john, time_limit)
