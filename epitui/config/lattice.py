"""This family's config describes Capała and Dybiec's lattice."""

from typing import Any, ClassVar, Literal

from epitui import limits
from epitui.config.schema import (
    Config,
    Method,
    Paragraph,
    Unchecked,
    model_setting,
    parameters_setting,
    population_setting,
)
from epitui.errors import InputError
from epitui.settings.section import Section, Whole, setting


def _centre(default: float, title: str, of: str) -> Any:
    meaning = f"Centre of the density of {of}. It may lie outside [0, 1] if σ > 0."
    return setting(default, title, meaning, unit="per step", nudge=0.01, ge=-1000, le=1000)


def _width(default: float, title: str, of: str) -> Any:
    meaning = f"Width of the density of {of}; 0 makes everybody alike."
    return setting(default, title, meaning, unit="per step", nudge=0.01, ge=0, le=1e6)


class LatticeParameters(Section):
    """The normal densities, truncated to [0, 1], of each person's P_I and P_R."""

    mu_i: float = _centre(0.2, "μ_I infection", "P_I, the chance of infection on a contact")
    sigma_i: float = _width(0.1, "σ_I spread", "P_I")
    mu_r: float = _centre(0.1, "μ_R recovery", "P_R, the chance of recovery")
    sigma_r: float = _width(0.2, "σ_R spread", "P_R")


class Lattice(Section):
    """One person on each site of a square lattice, with the first case at the centre."""

    kind: Literal["lattice"] = "lattice"
    side: Whole = setting(
        101, "Side", "Sites along one side.", nudge=10, ge=3, le=limits.LATTICE_SIDE
    )
    boundary: Literal["free", "periodic"] = setting(
        "free", "Boundary", "Whether opposite edges are joined (periodic)."
    )
    traits: Literal["fresh", "fixed"] = setting(
        "fresh", "Traits", "Draw P_I and P_R for each replicate (fresh) or once (fixed)."
    )
    infection: Literal["susceptible", "infector"] = setting(
        "susceptible", "Infection", "Whose P_I counts on a contact."
    )


class LatticeConfig(Config):
    """A run of the lattice."""

    family: ClassVar = "the lattice"
    models: ClassVar = {"lattice": "SIR on a square lattice of unlike people."}
    methods: ClassVar = {"monte-carlo": Method(is_stochastic=True)}
    populations: ClassVar = {"lattice": Lattice}
    parameter_section: ClassVar = LatticeParameters

    model: str = model_setting()
    method: Literal["monte-carlo"] = setting("monte-carlo", "Method", "The lattice has only this.")
    parameters: dict[str, float] = parameters_setting()
    population: Lattice = population_setting()

    @classmethod
    def parse_parameters(cls, model: object, written: Unchecked) -> dict[str, float]:
        values = super().parse_parameters(model, written)
        for trait in "ir":
            centre = values[f"mu_{trait}"]
            if values[f"sigma_{trait}"] == 0 and not 0 <= centre <= 1:
                raise InputError(
                    f"parameters.mu_{trait}",
                    f"{centre:g} is not a probability, and with sigma_{trait} = 0 it is "
                    "everybody's. Use a value from 0 to 1.",
                )
        return values

    @property
    def outline(self) -> list[str]:
        side = self.population.side
        return [self.model, f"{side}×{side}", self.population.boundary]

    def explanation(self) -> list[Paragraph]:
        return [
            Paragraph("  S ──P_I for each infectious neighbour──▶ I ──P_R──▶ R\n", True),
            Paragraph("  P(infected in a step) = 1 − (1 − P_I)^(infectious neighbours)", True),
            Paragraph("  Ψ = P_I / (P_I + P_R − P_I·P_R)\n", True),
            Paragraph(
                "One person lives on each site, with four neighbours and their own P_I and P_R "
                "from normal densities truncated to [0, 1]. In a step infections come first, and "
                "the newly infected cannot recover. Large outbreaks begin where the mean "
                "transmissibility Ψ is between the bond and the site percolation threshold. "
                "Durations have no finite mean if σ_R > 0, so medians are given."
            ),
        ]
