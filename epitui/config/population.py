"""These `population` sections describe generated populations."""

from typing import Any, ClassVar, Literal

from epitui import limits
from epitui.settings.section import Amount, Section, Whole, setting

Travel = Literal["per-person", "per-link", "weighted", "flows", "commuting", "gravity"]
LARGEST_SEED = 2**63 - 1
USUAL_SIZE = 10_000


def travel_setting(default: str = "per-person") -> Any:
    return setting(
        default,
        "Travel",
        "A person's rate along a link: w/degree (per-person), w (per-link), w shared by weight "
        "(weighted), w·flow/size (flows), or by size and distance (gravity). With commuting, "
        "people stay counted at home.",
    )


def mean_size_setting(default: float = 100.0) -> Any:
    return setting(
        default,
        "Mean size",
        "Mean number of people in a patch.",
        unit="people",
        nudge="ladder",
        ge=1,
        le=limits.PATCH_SIZE,
    )


def patches_setting(default: int, least: int, most: int = limits.PATCHES) -> Any:
    return setting(default, "Patches", "Number of patches.", nudge="ladder", ge=least, le=most)


def seed_setting() -> Any:
    return setting(
        1, "Network seed", "Picks the network, which all replicates share.", ge=0, le=LARGEST_SEED
    )


def sizes_setting() -> Any:
    return setting("degree", "Sizes", "Patch sizes: in proportion to degree, or all the same.")


class ScaleFree(Section):
    """A simple, connected network with P(k) ∝ k^−exponent, up to k = √patches."""

    kind: Literal["scale-free"] = "scale-free"
    patches: Whole = patches_setting(500, least=4)
    exponent: float = setting(
        3.5, "Exponent", "Exponent of the degree distribution.", nudge=0.1, gt=1, le=20
    )
    min_degree: Whole = setting(2, "Least degree", "Fewest links of a patch.", ge=1, le=1000)
    mean_size: float = mean_size_setting()
    sizes: Literal["degree", "uniform"] = sizes_setting()
    travel: Travel = travel_setting()
    seed: Whole = seed_setting()


class SmallWorld(Section):
    """A Watts–Strogatz ring with some links rewired."""

    kind: Literal["small-world"] = "small-world"
    patches: Whole = patches_setting(500, least=3)
    neighbours: Whole = setting(
        4, "Neighbours", "Links of a patch before rewiring.", nudge=2, ge=2, le=1000, multiple_of=2
    )
    rewiring: float = setting(
        0.1, "Rewiring", "Chance that a link is moved at random.", nudge=0.05, ge=0, le=1
    )
    mean_size: float = mean_size_setting()
    sizes: Literal["degree", "uniform"] = sizes_setting()
    travel: Travel = travel_setting()
    seed: Whole = seed_setting()


class RandomLinks(Section):
    """An Erdős–Rényi network with a given number of links."""

    kind: Literal["random"] = "random"
    patches: Whole = patches_setting(500, least=2)
    mean_degree: float = setting(
        6.0, "Mean degree", "Mean number of links of a patch.", nudge=1, gt=0, le=1000
    )
    mean_size: float = mean_size_setting()
    sizes: Literal["degree", "uniform"] = sizes_setting()
    travel: Travel = travel_setting()
    seed: Whole = seed_setting()


class Grid(Section):
    """Patches on a square grid, each linked to its four neighbours. Side 1 is a single patch."""

    kind: Literal["grid"] = "grid"
    side: Whole = setting(20, "Side", "Patches along one side.", ge=1, le=int(limits.PATCHES**0.5))
    boundary: Literal["free", "periodic"] = setting(
        "free", "Boundary", "Whether opposite edges are joined (periodic)."
    )
    mean_size: float = mean_size_setting()
    sizes: Literal["degree", "uniform"] = sizes_setting()
    travel: Travel = travel_setting()


class Single(Section):
    """One well-mixed population."""

    travel: ClassVar[Travel] = "per-person"  # with no links, any rule will do

    kind: Literal["single"] = "single"
    size: Amount | None = setting(
        None,
        "Size",
        f"How many people there are at the start: by default the groups' total, or {USUAL_SIZE:,}.",
        unit="people",
        nudge="ladder",
        gt=0,
        le=limits.PATCH_SIZE,
    )
