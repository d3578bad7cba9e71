"""What a reader must know about a mixture's graphs, in sentences."""

from gmcop.distributions.mixture import GaussianMixtureCopula

TAIL_LEVELS = (0.95, 0.99, 0.999)


def scope_note(k: int) -> str:
    """Say of what a missing edge is a property."""
    if k == 1:
        return (
            "With one component, a missing edge means that two columns are independent given the "
            "others, if the copula is indeed Gaussian."
        )
    return (
        "Each graph holds within its latent component, not for the mixture: two columns with no "
        "edge in any component can still be dependent given the others."
    )


def tail_note(copula: GaussianMixtureCopula) -> str:
    """Say which component governs the joint upper tail of all columns, or that none does."""
    if copula.n_components == 1:
        return "The one component describes both the body and the upper tail."
    shares, governor = copula.tail_shares(TAIL_LEVELS), copula.tail_component(TAIL_LEVELS)
    event = "the probability that all columns exceed their"
    if governor is not None:
        return (
            f"Component {governor + 1} (weight {copula.weights[governor]:.2f}) governs the upper "
            f"tail: it holds at least {int(100 * shares[governor].min())}% of {event} quantiles at "
            f"{', '.join(map(str, TAIL_LEVELS[:-1]))} and {TAIL_LEVELS[-1]}."
        )
    near, far = (
        f"component {shares.loc[r].argmax() + 1} holds {shares.loc[r].max():.0%}"
        for r in (TAIL_LEVELS[0], TAIL_LEVELS[-1])
    )
    return (
        f"No single component governs the upper tail: {near} of {event} {TAIL_LEVELS[0]} "
        f"quantiles, and {far} at {TAIL_LEVELS[-1]}."
    )
