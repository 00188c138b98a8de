"""Each choice of a setting is explained in a line."""

from collections.abc import Mapping

MEANINGS: Mapping[str, Mapping[str, str]] = {
    "model": {
        "sir": "Susceptible, infectious, recovered.",
        "shir": "SIR with a latent stage H, in which people already infect. I stays at home.",
        "shir-mobile": "As shir, but the infectious (I) travel too.",
        "seir": "SIR with an exposed stage E, in which people do not yet infect.",
        "sihrd": "On cities: infectious, then with symptoms (H), then recovered or dead.",
        "lattice": "SIR on a square lattice of people who differ from each other.",
        "individuals": "People who differ, on any contact network, in continuous time.",
    },
    "method": {
        "monte-carlo": "Stochastic, in steps, by the papers' rule: whole people, many outbreaks.",
        "gillespie": "Stochastic and exact: one event after another, in continuous time.",
        "euler-multinomial": "Stochastic, in steps, as in pomp and dust. Any step will do.",
        "ode": "Deterministic: differential equations, with an adaptive step.",
        "rk4": "Deterministic, in Runge–Kutta steps of a fixed length.",
        "euler": "Deterministic, in discrete time.",
    },
    "population.kind": {
        "scale-free": "A few hubs with many links, and many patches with few.",
        "barabasi-albert": "It grows, and newcomers prefer to link to those with many links.",
        "small-world": "A ring of neighbours, with some shortcuts.",
        "random": "Any two patches are as likely to be linked.",
        "grid": "A square grid, each patch linked to its four neighbours.",
        "cities": "Cities on a map, with roads between large, close ones.",
        "single": "One well-mixed population, with no travel.",
        "file": "Your own network, from a file.",
        "lattice": "A square lattice, with one person on each site.",
    },
    "population.nodes": {
        "patches": "Each node is a well-mixed patch, and people travel along the links.",
        "people": "Each node is one person, and infection passes along the links.",
    },
    "population.contacts": {
        "timed": "People meet when the file says, and β is the rate during a contact.",
        "summed": "A link always holds, and its weight is the sum of its rows.",
    },
    "population.travel": {
        "auto": "Per-person; it asks where that would not keep the sizes of a table.",
        "per-person": "Everybody leaves at the rate w, along any link alike.",
        "per-link": "The rate is w along each link, so people leave hubs faster.",
        "weighted": "Everybody leaves at the rate w, and chooses a link by its weight.",
        "flows": "The weights are travellers in a unit of time, at w = 1.",
        "commuting": "The weights are commuters, who mix at work and are counted at home.",
        "gravity": "More people go to large, close places.",
    },
    "population.sizes": {
        "degree": "Patches with more links have more people.",
        "uniform": "All patches have the same size.",
        "table": "The sizes come from the size table.",
    },
    "population.boundary": {
        "free": "The edges have fewer neighbours.",
        "periodic": "Opposite edges are joined.",
    },
    "population.traits": {
        "fresh": "Each replicate draws its people anew.",
        "fixed": "All replicates have the same people.",
    },
    "population.infection": {
        "susceptible": "The susceptible person's own P_I counts.",
        "infector": "The infector's P_I counts.",
    },
    "immunise.rule": {
        "random": "Everybody has the same chance.",
        "degree": "Those with the most links come first.",
        "betweenness": "Those who lie on the most shortest paths come first.",
        "acquaintance": "A random person names a random neighbour, again and again.",
    },
    "fit.method": {
        "likelihood": "The best fit, with intervals from the likelihood's profiles.",
        "mcmc": "Draws from the posterior, which may have priors.",
        "laplace": "A Gaussian about the best fit: far quicker than mcmc, and approximate.",
    },
    "quarantine.rule": {
        "none": "No city is ever closed.",
        "either": "Close a city while its share with symptoms, or that share's growth, is above ν.",
        "sum": "Close a city while the sum of that share and its growth is above ν.",
    },
}
