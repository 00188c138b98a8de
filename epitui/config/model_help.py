"""The app explains a compartment model, and each of its parameters, in these words."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from epitui import limits
from epitui.config.drift import Drift, title_of
from epitui.config.groups import ByGroup, mean_of
from epitui.config.schema import Method, Paragraph
from epitui.config.thresholds import thresholds_of
from epitui.language.equations import equations, flow_diagram, symbol
from epitui.language.formulas import Formulas
from epitui.language.table import ModelTable
from epitui.settings.fields import Setting


def parameter_settings(formulas: Formulas, name: str, value: ByGroup) -> Iterator[Setting]:
    """One for each group, if it has a value for each."""
    if not isinstance(value, list):
        yield rate_setting(formulas, name, value)
        return
    for place, each in enumerate(value):
        setting = rate_setting(formulas, name, each)
        yield replace(setting, key=f"{setting.key}.{place}", title=f"{symbol(name)}[{place + 1}]")


def _in_words(formulas: Formulas, name: str) -> tuple[str, str]:
    """A short name and an explanation, which a table may write as `short name: explanation`."""
    if name != "w" and name not in formulas.parameters:
        return "contacts", f"the weight of the layer {name}; 0 closes it"
    moves = formulas.uses.get(name, [])
    short_name = moves[0] if len(moves) == 1 else ""
    meaning = formulas.table.meanings.get(name, "")
    if name == "w" and not meaning:
        short_name = "travel"
    if ": " in meaning:
        short_name, meaning = meaning.split(": ", 1)
    if meaning:
        return short_name, meaning
    if name == "w":
        return short_name, "scales the rate at which people move between patches"
    if moves:
        return short_name, f"in the rate of {', '.join(moves)}"
    return short_name, f"in {formulas.parameters[name].what}"


def rate_setting(formulas: Formulas, name: str, value: float) -> Setting:
    short_name, meaning = _in_words(formulas, name)
    is_share = any(name in product.complements for product in formulas.products)
    is_rate = name == "w" or any(move.rate == name for move in formulas.table.transitions)
    return Setting(
        key=f"parameters.{name}",
        title=f"{symbol(name)} {short_name}".strip(),
        meaning=meaning[0].upper() + meaning[1:].rstrip(".") + ".",
        value=value,
        group="Model",
        unit="per unit of time" if is_rate else "",
        low=0 if value >= 0 else None,
        high=1 if is_share else limits.RATE,
        nudge="rate" if value >= 0 else 0.1,
    )


def legend(table: ModelTable) -> str:
    return ", ".join(f"{name} {meaning}".strip() for name, meaning in table.compartments.items())


def explanation(config: Any, method: Method, with_travel: bool) -> list[Paragraph]:
    formulas = config.formulas.without("stages")
    table, stages = config.table, config.stages
    thresholds = thresholds_of(config)
    paragraphs = [Paragraph(legend(table))]
    for lines in (flow_diagram(table, True, stages), equations(table, with_travel, stages)):
        paragraphs.append(Paragraph("".join(f"\n  {line}" for line in lines), keeps_lines=True))
    paragraphs.append(Paragraph(""))
    for name, value in config.parameters.items():
        if name not in thresholds and (name != "w" or with_travel):
            meaning = rate_setting(formulas, name, mean_of(value)).meaning
            paragraphs.append(Paragraph(f"{symbol(name)}: {meaning}"))
    return [
        *paragraphs,
        Paragraph(f"\nN is everybody in a patch. {method.explanation}"),
        *map(Paragraph, of_additions(config)),
        Paragraph(
            "The theory in the heading assumes few first cases and ample travel. An outbreak has "
            "died out early if it is not major, which by default takes 1% of the people or 1,000 "
            "cases, whichever is fewer."
        ),
    ]


def of_additions(config: Any) -> Iterator[str]:
    """A sentence each on the stages, the ageing, the inputs, the drifts and the triggers."""
    if not hasattr(config, "table"):
        return
    if config.stages:
        counts = ", ".join(f"{count} in {name}" for name, count in config.stages.items())
        yield f"Stays are Erlang distributed by stages ({counts}), and keep their means."
    if year := config.groups and config.groups.ageing:
        how = "at the rate 1/(their band's width in years)"
        if config.groups.ageing_yearly:
            how = "at the end of each year, as the share 1/(their band's width in years)"
        yield f"The living move to the next age band {how}; a year is {year:g} units of time."
    for name, each in config.inputs.items():
        how = "is joined by straight lines" if each.between == "linear" else "holds"
        rows = (
            "the rows, which come again in every year" if each.outside == "yearly" else "the rows"
        )
        yield f"{name} is an input: it is read from a table over time, and {how} between {rows}."
    for name, drift in config.drift.items():
        yield _of_drift(name, drift)
    if config.steering.triggers:
        is_exact = config.method in ("ode", "gillespie") or not config.has_steps
        moment = "at the moment that" if is_exact else "at the first step after"
        yield f"A triggered change or event acts {moment} its condition is met, and can recur."


def _of_drift(name: str, drift: Drift) -> str:
    law = {"sd": drift.sd, "persistence": drift.persistence}
    given = ", ".join(f"{part} {value:g}" for part, value in law.items() if value is not None)
    title = title_of(name)
    return (
        f"{title[0].upper() + title[1:] if ' ' in title else title} drifts: it is multiplied by "
        f"exp x, where x is linear between knots {drift.every:g} apart, and a first-order "
        f"autoregression at them{given and f' ({given})'}."
    )


def of_mixing(has_groups: bool, commutes: bool) -> list[Paragraph]:
    texts = []
    if has_groups:
        texts.append(
            "Each group has all of these compartments. For group a, the infectious share is "
            "Σ_b C_ab·(infectious of b)/N_b, where one person of a has C_ab contacts with group b "
            "in a unit of time. So β is the chance of infection in one contact."
        )
    if commutes:
        texts.append(
            "Commuters are counted at home, and meet the infectious share of each place for the "
            "time that they spend there. w multiplies their numbers."
        )
    return list(map(Paragraph, texts))


def short_title(setting: Setting) -> str:
    """One that stands without its group's heading: β, or change 1 start."""
    section, *rest = setting.key.split(".")
    if section == "parameters":  # a threshold has a title only within its change
        return setting.title.split()[0] if setting.group == "Model" else rest[0]
    if section in ("schedule", "events") or setting.group.startswith("Series"):
        return f"{setting.group.lower()} {setting.title.lower()}"
    return setting.title.lower() if rest else setting.title
