"""The semidesirable problem: a facility that should be cheap to reach, and far from its nearest neighbour."""

from numpy.typing import ArrayLike

from shapefind.location.criteria import COST, NEARNESS
from shapefind.location.demand import as_region, as_sites, per_site
from shapefind.location.tradeoff import criterion, trade_off
from shapefind.optimize.pareto_set import ParetoSet


def semidesirable(
    points: ArrayLike,
    weights: ArrayLike | None = None,
    nuisance: ArrayLike | None = None,
    *,
    bounds: ArrayLike,
    eps: ArrayLike | None = None,
    max_width: ArrayLike | None = None,
    fritz_john: bool = True,
    time_limit: float | None = None,
) -> ParetoSet:
    """Enclose the best trade-offs between the sum of `weight * distance` and the least `nuisance * distance`.

    The second is to be large, so the result holds its negative.

    Parameters
    ----------
    points : (N, 2) array
        The demand points.
    weights, nuisance : (N,) array, optional
        At least 0, and 1 by default. A point with a *smaller* `nuisance` keeps the facility farther away,
        and a single 0 makes the second criterion 0 everywhere.
    bounds, eps, max_width, fritz_john, time_limit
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
    >>> semidesirable([(0, 0), (4, 0), (2, 3)], bounds=[(0, 4), (0, 3)]).contains([(2, 1), (0.2, 0.2)])
    array([ True, False])
    """
    sites = as_sites(points)
    cost = criterion(COST, sites, per_site("weights", weights, sites))
    nearness = criterion(NEARNESS, sites, per_site("nuisance", nuisance, sites))
    return trade_off((cost, nearness), as_region(bounds), eps, max_width, fritz_john, time_limit)
