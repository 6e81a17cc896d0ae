"""Life tables by single years of age, from the death rates of an abridged table."""

from __future__ import annotations

import numpy as np

from .._lines import Floats

ABRIDGED = (0, 1, *range(5, 101, 5))
"""The lower bounds of the UN's groups of death rates."""
OLDEST = 130
# Those who die in their first year live about this part of it.
_INFANT_LIFE = 0.25


def years_lived(death_rates: Floats) -> Floats:
    """Return L(x) for each age below `OLDEST`: the years that a newborn will live at that age."""
    rates = np.repeat(death_rates, np.diff([*ABRIDGED, OLDEST]), axis=-1)
    # From age 30 the risk rises by about 9% a year, within a group as between groups.
    rates[..., 30:100] *= np.tile(np.exp(0.085 * (np.arange(5) - 2)), 14)
    lived_by_dying = np.where(np.arange(OLDEST) == 0, _INFANT_LIFE, 0.5)
    dying = np.minimum(rates / (1 + (1 - lived_by_dying) * rates), 0.9)
    reaching = np.cumprod(1 - dying, axis=-1) / (1 - dying)
    return np.asarray(reaching * (1 - (1 - lived_by_dying) * dying))


def life_expectancy(death_rates: Floats) -> Floats:
    return np.asarray(years_lived(death_rates).sum(axis=-1))
