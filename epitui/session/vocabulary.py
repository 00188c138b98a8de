"""People search by their field's words, which need not be the ones on the screen."""

import re

# What a key, a title or a meaning holds, and the other words that are to find it.
_WORDS = {
    r"r_eff": "Rt Re R(t) effective reproduction number",
    r"\br0\b": "basic reproduction number",
    r"new infections": "incidence daily cases epidemic curve",
    r"the infected": "prevalence",
    r"attack_ratio|attack ratio": "attack rate final size cumulative incidence",
    r"\bpeak": "maximum highest",
    r"hospital": "beds occupancy",
    r"admission": "hospitalisations hospitalizations",
    r"intensive|critical": "ICU beds",
    r"\bdead\b|death|mortality": "deaths mortality fatalities",
    r"start\.shares|immunis": "immune immunity vaccinated seroprevalence",
    r"start\.count": "initial seed index cases",
    r"^arrival": "effective distance",
    r"fit\.until": "dates backtest hold out",
    r"fit\.truth": "revised final counts",
    r"^replicates": "runs simulations realisations",
    r"stop\.max_time": "horizon days duration end",
    r"parameters\.beta": "beta contact rate transmissibility",
    r"onset|latent": "incubation period",
    r"recovery": "infectious period",
    r"parameters\.w\b": "mobility",
    r"^lockdown": "intervention NPI distancing restrictions",
    r"trigger": "threshold circuit breaker condition reactive adaptive beds",
    r"^stages\.": "Erlang gamma distributed distribution linear chain boxcar",
    r"groups\.ageing": "aging ageing demography cohort",
    r"add an event": "vaccinate vaccine campaign doses importation",
    r"every scenario": "all scenarios",
    r"^groups": "age structure POLYMOD",
    r"^fit the": "calibrate estimate inference",
    r"^data: open": "fit forecast nowcast surveillance estimate",
    r"^drift": "time-varying random walk changing transmission",
    r"\.delay": "lag reporting delay",
    r"\.weekdays": "day of the week weekend effect",
    r"\.backfill": "nowcast right truncation incomplete",
    r"\.tested": "survey seroprevalence prevalence positivity",
    r"^best point": "optimise optimize optimum fewest minimise maximise constraint",
    r"^delete": "remove",
    r"^sweep a": "sensitivity scan vary",
}
_PATTERNS = [(re.compile(pattern), words) for pattern, words in _WORDS.items()]


def other_words(text: str) -> str:
    text = text.casefold()
    return " ".join(words for pattern, words in _PATTERNS if pattern.search(text))
