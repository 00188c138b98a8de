"""What a config must have in common with its population, which only the files can tell."""

from epitui.config.compartments import CompartmentConfig
from epitui.engine.compartments.binding import Bound
from epitui.engine.compartments.stability import usable_step
from epitui.errors import Choice, InputError, Question
from epitui.language.formulas import Level
from epitui.models.compartments import ROUNDING, Compartments
from epitui.populations.strata import Strata
from epitui.readers.groups.ages import groups_text
from epitui.readers.groups.grouping import Grouping
from epitui.readers.tables.source import counted, quoted


def check_lists(config: CompartmentConfig, strata: Strata) -> None:
    """Of values by group; and that the births have a group to enter."""
    for key, values in config.lists.items():
        if strata.grouping and len(values) != strata.groups:
            raise InputError(
                key,
                f"this has {counted(len(values), 'value')}, but there are "
                f"{groups_text(strata.grouping.labels)}. Give one for each, or one number for all.",
            )
    if config.groups and config.groups.births == "auto" and strata.grouping and strata.groups > 1:
        _check_births(config, strata.grouping)


def _check_births(config: CompartmentConfig, grouping: Grouping) -> None:
    """Asks where a table may as well mean either of `groups.births`."""
    formulas = config.formulas
    table = config.table
    first = grouping.labels[grouping.newborn or 0]
    are_ages = grouping.newborn is not None
    for move, flow in zip(table.moves, formulas.rates, strict=True):
        if not move.is_birth:
            continue
        if not are_ages and formulas.levels[flow] < Level.GROUP:
            doubt = "may be that of a whole patch, or of each group"
        elif are_ages and formulas.levels[flow] == Level.GROUP:
            doubt = "has a value for each age"
        elif are_ages and move.target not in table.kinds[0]:
            doubt = "may be of another kind of host, which has no ages"
        else:
            continue
        raise Question(
            "groups.births",
            f"{move.what} {doubt}. Set this to 'first' if all births enter {quoted(first)}, or to "
            "'own' if each group has that flow.",
            [
                Choice(f"All enter {first}", {"groups.births": "first"}),
                Choice("Each group has that flow", {"groups.births": "own"}),
            ],
        )


def check_commutes(bound: Bound, model: Compartments) -> None:
    """Nobody can be away for more than all of their time."""
    if bound.most_away[0] > 1 + ROUNDING:
        strata = bound.strata
        shares = bound.config.time_away * strata.commutes.leaving_rates
        w = model.travel_rates.max()
        patch = int(shares.argmax())
        population = strata.population
        network = population.network
        assert network.weights is not None
        raise InputError(
            "parameters.w",
            f"'{network.titles[patch]}' has {population.sizes[patch]:,} residents and "
            f"{network.weights[network.sources == patch].sum():,.0f} commuters, so at w = {w:g} "
            f"they would be away for {w * shares.max():.0%} of their time. Check the sizes, lower "
            f"`population.time_away`, or use a w of {usable_step(shares.max()):g} or less.",
        )
