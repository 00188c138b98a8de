"""A compartment model is simulated by one of these methods."""

from epitui.config.schema import Method

METHODS = {
    "monte-carlo": Method(
        is_stochastic=True,
        ignores=("tolerance", "stop.threshold"),
        explanation="Monte Carlo moves whole people in steps of τ: first transmission, then "
        "travel. A susceptible is infected with probability 1 − (1 − βτ/N)^(infectious in the "
        "patch), and any other move has probability rate × τ.",
    ),
    "gillespie": Method(
        is_stochastic=True,
        ignores=("tolerance", "stop.threshold"),
        explanation="Whole people move and travel one at a time, at exact moments of continuous "
        "time. Only rates that name t are held for a step of τ, at its midpoint.",
    ),
    "euler-multinomial": Method(
        is_stochastic=True,
        ignores=("tolerance", "stop.threshold"),
        explanation="Whole people move in steps of τ, and then travel. A person leaves a "
        "compartment with probability 1 − exp(−τ·Σ rates), by an exit chosen in proportion to its "
        "rate.",
    ),
    "ode": Method(
        is_stochastic=False,
        explanation="The equations are integrated with an adaptive step.",
    ),
    "rk4": Method(
        is_stochastic=False,
        ignores=("tolerance",),
        explanation="The equations are integrated by Runge–Kutta steps of τ.",
    ),
    "euler": Method(
        is_stochastic=False,
        ignores=("tolerance",),
        explanation="The equations advance by Euler steps of τ.",
    ),
}
