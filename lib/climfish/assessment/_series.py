"""A stock's yearly catches and abundance index."""

import reprlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from climfish._checks import Floats, check_array

MAX_YEARS = 1000


@dataclass(frozen=True, eq=False, init=False)
class CatchSeries:
    """Yearly catches and an index of abundance, held as read-only arrays.

    Parameters
    ----------
    year : array_like
        From 1 to 1000 consecutive years, in rising order.
    catch : array_like
        The catch in every year, at least 0, in any one unit.
    cpue : array_like
        Catch per unit effort, or another index proportional to biomass, in any one unit.
        It is above 0, or NaN in a year with no index.

    Examples
    --------
    >>> import numpy as np
    >>> import climfish as cf
    >>> series = cf.CatchSeries(year=[2001, 2002], catch=[120, 135], cpue=[1.4, np.nan])
    >>> series.catch
    array([120., 135.])
    """

    year: NDArray[np.int64]
    catch: Floats
    cpue: Floats

    def __init__(self, year: ArrayLike, catch: ArrayLike, cpue: ArrayLike) -> None:
        years = check_array("year", year, at_least=0, at_most=9999)
        if years.ndim != 1 or not 1 <= years.size <= MAX_YEARS:
            raise ValueError(f"year must list 1 to {MAX_YEARS} years, got shape {years.shape}")
        stray = years != np.floor(years[0]) + np.arange(years.size)
        if stray.any():
            raise ValueError(
                "year must hold consecutive whole years in rising order, "
                f"got {years[stray][0]:g} at position {stray.argmax()}"
            )
        try:
            index = np.array(cpue, dtype=float)
        except (TypeError, ValueError):
            raise ValueError(
                f"cpue must hold numbers above 0 or NaN, got {reprlib.repr(cpue)}"
            ) from None
        check_array("cpue", index[~np.isnan(index)], above=0)

        columns = {
            "year": years.astype(np.int64),
            "catch": check_array("catch", catch, at_least=0),
            "cpue": index,
        }
        for name, values in columns.items():
            if values.shape != years.shape:
                raise ValueError(
                    f"{name} must have one value for each of the {years.size} years, "
                    f"got shape {values.shape}"
                )
            if np.ma.is_masked({"year": year, "catch": catch, "cpue": cpue}[name]):
                raise ValueError(f"{name} must have no masked values; a missing cpue is NaN")
            values.flags.writeable = False
            object.__setattr__(self, name, values)
