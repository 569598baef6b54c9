"""Probabilities estimated by counting years."""

from scipy import special


def jeffreys_probability(events: int, years: int) -> float:
    """Annual probability of an event seen in `events` of `years` years: (x + ½)/(n + 1).

    It is the posterior mean under Jeffreys' prior, so it is never 0 or 1. Hirsch (1978) uses it for Table 10.
    """
    return (events + 0.5) / (years + 1)


def likelihood_band(events: float, years: float, level: float = 0.68) -> tuple[float, float]:
    """The central band holding `level` of the normalised binomial likelihood (Hirsch 1978, Appendix A).

    When the event was never seen, or seen every year, the band is one-sided.
    """
    shares = (0, level) if events == 0 else (1 - level, 1) if events == years else ((1 - level) / 2, (1 + level) / 2)
    low, high = special.betaincinv(events + 1, years - events + 1, shares)
    return float(low), float(high)
