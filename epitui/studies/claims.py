"""What a study should show, as data. `verification` puts it to the test."""

from typing import Any, Literal

from pydantic import Field

from epitui.settings.section import Section


class Measure(Section):
    """A quantity at each sweep point of some of a study's runs."""

    of: str = Field(
        description="A summary output, a quantity, or a name after `theory.` or `fit.`."
    )
    runs: list[str] = Field([], description="Labels of runs; by default the first run.")
    at: dict[str, Any] = Field(
        {},
        description="Changes by dotted key: a value fixes the key and a list sweeps it. "
        "`travellers` sets w by w·N̄.",
    )


class Claim(Section):
    """A statement that holds if every point of `computed` stands in `relation` to `expected`."""

    says: str
    computed: Measure
    relation: Literal["=", "<", ">"] = "="
    expected: float | Measure = Field(description="A measure is matched point by point, in cycles.")
    source: Literal["paper", "criterion", "theory", "reference", "run"] = Field(
        "paper",
        description="Where `expected` is from: printed in the paper, a number put to its words, "
        "theory, an independent literal implementation, or another run.",
    )
    error: float = Field(0.0, ge=0, description="The standard error of an expected number.")
    precision: float = Field(0.0, ge=0, description="How closely it was printed or drawn.")
    one_trait_set: bool = Field(
        False, description="It comes from a single draw of the lattice's traits."
    )
    irreproducible: str = Field("", description="Why the claim is known to fail.")
