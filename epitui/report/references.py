"""A report cites the publications behind what it used, by number."""

from epitui.studies.catalogue import PUBLICATIONS

_WORKS = PUBLICATIONS | {
    "barabasi": "A.-L. Barabási and R. Albert, Emergence of scaling in random networks, Science "
    "286, 509 (1999)",
    "bracher": "J. Bracher, E. L. Ray, T. Gneiting and N. G. Reich, Evaluating epidemic forecasts "
    "in an interval format, PLoS Comput. Biol. 17, e1008618 (2021)",
    "brandes": "U. Brandes, A faster algorithm for betweenness centrality, J. Math. Sociol. 25, "
    "163 (2001)",
    "cota": "W. Cota and S. C. Ferreira, Optimized Gillespie algorithms for the simulation of "
    "Markovian epidemic processes on large and heterogeneous networks, Comput. Phys. Commun. 219, "
    "303 (2017)",
    "driessche": "P. van den Driessche and J. Watmough, Reproduction numbers and sub-threshold "
    "endemic equilibria for compartmental models of disease transmission, Math. Biosci. 180, 29 "
    "(2002)",
    "gillespie": "D. T. Gillespie, Exact stochastic simulation of coupled chemical reactions, "
    "J. Phys. Chem. 81, 2340 (1977)",
    "gordon": "N. J. Gordon, D. J. Salmond and A. F. M. Smith, Novel approach to "
    "nonlinear/non-Gaussian Bayesian state estimation, IEE Proc. F 140, 107 (1993)",
    "grinsztajn": "L. Grinsztajn, E. Semenova, C. C. Margossian and J. Riou, Bayesian workflow for "
    "disease transmission modeling in Stan, Stat. Med. 40, 6209 (2021)",
    "hairer": "E. Hairer, S. P. Nørsett and G. Wanner, Solving Ordinary Differential Equations I, "
    "2nd ed., section II.10",
    "hoffman": "M. D. Hoffman and A. Gelman, The No-U-Turn Sampler: adaptively setting path "
    "lengths in Hamiltonian Monte Carlo, J. Mach. Learn. Res. 15, 1593 (2014)",
    "kenah": "E. Kenah and J. M. Robins, Second look at the spread of epidemics on networks, "
    "Phys. Rev. E 76, 036113 (2007)",
    "kennedy": "C. A. Kennedy and M. H. Carpenter, Additive Runge–Kutta schemes for "
    "convection–diffusion–reaction equations, Appl. Numer. Math. 44, 139 (2003)",
    "nocedal": "J. Nocedal and S. J. Wright, Numerical Optimization, 2nd ed.",
    "rue": "H. Rue, S. Martino and N. Chopin, Approximate Bayesian inference for latent Gaussian "
    "models by using integrated nested Laplace approximations, J. R. Stat. Soc. B 71, 319 (2009)",
    "saltelli": "A. Saltelli, P. Annoni, I. Azzini, F. Campolongo, M. Ratto and S. Tarantola, "
    "Variance based sensitivity analysis of model output. Design and estimator for the total "
    "sensitivity index, Comput. Phys. Commun. 181, 259 (2010)",
    "vehtari": "A. Vehtari, A. Gelman, D. Simpson, B. Carpenter and P.-C. Bürkner, "
    "Rank-normalization, folding, and localization: An improved R-hat for assessing convergence "
    "of MCMC, Bayesian Anal. 16, 667 (2021)",
}


class References:
    """In the order in which they are first cited, after epitui itself."""

    def __init__(self, software: str) -> None:
        self.software = f"{software} [1]"
        self.texts = [
            f"{software}: explore, sweep and fit epidemic models in a terminal (software)."
        ]

    def cite(self, *works: str) -> str:
        texts = [_WORKS[work].rstrip(".") + "." for work in works]
        self.texts += [text for text in texts if text not in self.texts]
        return f"[{', '.join(str(self.texts.index(text) + 1) for text in texts)}]"
