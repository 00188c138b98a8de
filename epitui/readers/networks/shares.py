"""A link's weight may be a share of the people at its origin."""

from dataclasses import replace

import numpy as np

from epitui.arrays import Ints
from epitui.config.population_files import NetworkFile
from epitui.patches.network import Network
from epitui.patches.travel import RULES_OF_PEOPLE
from epitui.readers.networks.links import Listing
from epitui.readers.tables.source import Source, quoted

_WHOLES = {"shares": 1.0, "percent": 100.0}
_ROUNDING = 0.01  # of the whole, by which published shares miss their sum


def ask_if_shares(source: Source, listing: Listing, settings: NetworkFile) -> None:
    """Some travel rules would take 0.015 for a number of people."""
    weights = listing.weights
    if settings.weights != "auto" or settings.travel not in RULES_OF_PEOPLE or weights is None:
        return
    counts = source.choice("Numbers of people", {"weights": "counts"})
    has_stayers = (listing.sources == listing.targets).any()
    for kind, whole in _WHOLES.items():
        if not (has_stayers if kind == "percent" else (weights % 1).any()):
            continue
        for ends, lines in ((listing.sources, "from"), (listing.targets, "to")):
            sums = np.bincount(ends, weights)
            if sums.any() and np.allclose(sums[sums > 0], whole, rtol=_ROUNDING):
                changes = {"weights": kind}
                if lines == "to":
                    changes["transposed"] = "no" if "transposed" in source.facts else "yes"
                told = " and ".join(f"{key} to '{value}'" for key, value in changes.items())
                raise source.question(
                    f"the weights {lines} each patch add up to {whole:g}, so they look like {kind} "
                    f"of its people. Set {told}, or weights to 'counts' if they are people.",
                    [source.choice(f"{kind.capitalize()} of a patch's people", changes), counts],
                )
    if len(weights) and 0 < weights.max() < 1:
        source.note("the weights are below 1, and read as people. If they are shares, set weights.")


def as_people(source: Source, network: Network, sizes: Ints, settings: NetworkFile) -> Network:
    if settings.weights != "auto" and network.weights is None:
        raise source.error(
            "has no weights, so weights has no meaning. Unset it, or set weight_column."
        )
    if settings.weights not in _WHOLES or network.weights is None:
        return network
    whole = _WHOLES[settings.weights]
    sums = np.bincount(network.sources, network.weights, network.patches)
    for patch in np.flatnonzero(sums > whole * (1 + _ROUNDING))[:1]:
        raise source.error(
            f"the {settings.weights} that leave {quoted(network.labels[patch])} add up to "
            f"{sums[patch]:,.6g}, which is more than {whole:g}. Check weights and transposed."
        )
    # Rounding must not send more people than there are.
    shares = network.weights / np.maximum(sums * (1 + 1e-12), whole)[network.sources]
    return replace(network, weights=shares * sizes[network.sources], directed=True)
