"""How much less a set of spells says about their mean than exponential spells would.

Repair times are often skewed: most are short, and a few long ones make up much of the total. A short log tends to
miss those few, so its own variance understates the doubt. The spread of the logarithms shows the skew much sooner.
"""

import numpy as np
from scipy import special

_SHAPES = np.geomspace(0.25, 16, 13)  # gamma distributions, with the exponential among them
_SIGMAS = np.linspace(0.5, 2.25, 13)  # log-normal distributions


def extra_spread(days: np.ndarray, *, repairs: bool) -> float:
    """The standard deviation to add to the logarithm of the mean of these finished spells. Never below zero.

    The mean of n spells with a coefficient of variation c has a logarithm whose variance is near ln(1 + c²/n), and
    exponential spells have c = 1. The sample's own c is used, unless the spells are `repairs` and more doubt comes
    from averaging over a range of distributions, each weighted by its likelihood with the scale integrated out.
    """
    count = len(days)
    if not count:
        return 0.0
    variance = np.log1p(days.var() / days.mean() ** 2 / count)
    if repairs:
        logs = np.log(days / days.sum())
        gamma = special.gammaln(count * _SHAPES) - count * special.gammaln(_SHAPES) + _SHAPES * logs.sum()
        log_normal = (1 - count) * np.log(_SIGMAS * np.sqrt(2 * np.pi)) - (
            np.log(count) + count * logs.var() / _SIGMAS**2
        ) / 2
        weights = special.softmax(np.r_[gamma, log_normal])
        variance = max(variance, weights @ np.log1p(np.r_[1 / _SHAPES, np.expm1(_SIGMAS**2)] / count))
    return float(np.sqrt(max(0, variance - np.log1p(1 / count))))
