"""The same jobs in NumPy and SciPy, written for speed as a skilled user would write them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.integrate import odeint, solve_ivp

from epitui.patches.network import Population


def lattice_size(rng: np.random.Generator, side: int, p_infect: float, p_recover: float) -> int:
    """Steps a list of the infectious sites to extinction."""
    stride = side + 2
    susceptible = np.pad(np.ones((side, side), bool), 1).ravel()
    offsets = np.array([[-1], [1], [-stride], [stride]])
    owner = np.empty(stride * stride, np.int64)
    infectious = np.array([(side // 2 + 1) * (stride + 1)])
    susceptible[infectious] = False
    size = 1
    while len(infectious):
        contacts = (infectious + offsets).ravel()
        contacts = contacts[susceptible[contacts]]
        hit = contacts[rng.random(len(contacts)) < p_infect]
        # Faster than np.unique: of a site that was hit twice, one writer remains.
        places = np.arange(len(hit))
        owner[hit] = places
        hit = hit[owner[hit] == places]
        susceptible[hit] = False
        size += len(hit)
        infectious = np.concatenate([infectious[rng.random(len(infectious)) >= p_recover], hit])
    return size


def shir_attack_ratio(
    rng: np.random.Generator, population: Population, rates: dict[str, float], first_cases: int
) -> float:
    """A binomial chain with per-person travel, from first cases in H."""
    network, patches = population.network, population.network.patches
    degrees = np.tile(network.out_degrees, 3)
    first_arcs = np.cumsum(degrees) - degrees
    destinations = np.concatenate([network.targets + row * patches for row in range(3)])
    mobile = np.zeros(3 * patches, np.int64)
    susceptible, latent, recovered = mobile.reshape(3, patches)
    ill = np.zeros(patches, np.int64)
    susceptible[:] = population.sizes
    first = rng.integers(patches)
    susceptible[first] -= first_cases
    latent[first] = first_cases
    cells = np.arange(3 * patches)
    while (infectious := latent + ill).any():
        sizes = np.maximum(susceptible + infectious + recovered, 1)
        infected = rng.binomial(susceptible, 1 - (1 - rates["beta"] / sizes) ** infectious)
        onsets, recoveries = rng.binomial(latent, rates["mu"]), rng.binomial(ill, rates["gamma"])
        susceptible -= infected
        latent += infected - onsets
        ill += onsets - recoveries
        recovered += recoveries
        leaving = rng.binomial(mobile, rates["w"])
        origins = np.repeat(cells, leaving)
        arcs = first_arcs[origins] + (rng.random(len(origins)) * degrees[origins]).astype(np.int64)
        mobile += np.bincount(destinations[arcs], minlength=len(mobile)) - leaving
    return recovered.sum() / population.total


def sir_by_odeint(people: int, first_cases: int, beta: float, gamma: float, days: int) -> float:
    """The attack ratio, at SciPy's default tolerance."""
    contact = float(beta) / people

    def derivative(state: np.ndarray, _time: float) -> tuple[float, float]:
        susceptible, infectious = state.tolist()
        infections = contact * susceptible * infectious
        return -infections, infections - gamma * infectious

    course = odeint(derivative, (people - first_cases, first_cases), np.arange(days + 1.0))
    return 1 - course[-1, 0] / people


@dataclass(frozen=True)
class Solver:
    method: str
    rtol: float
    atol: float


class ShirOde:
    """`shir` with a sparse Laplacian, from one case in I, until fewer than 1e-6 are infected."""

    def __init__(self, population: Population, travel: str, w: float, first_patch: int) -> None:
        network = population.network
        self.patches, self.total = network.patches, population.total
        rates = np.full(len(network.sources), w)
        if travel == "per-person":
            rates /= network.out_degrees[network.sources]
        inflow = sparse.csr_array((rates, (network.targets, network.sources)))
        self.laplacian = inflow - sparse.diags_array(inflow.sum(axis=0))
        self.start = np.zeros(4 * self.patches)
        self.start[: self.patches] = population.sizes
        self.start[first_patch] -= 1
        self.start[2 * self.patches + first_patch] = 1

    def solve(self, solver: Solver, beta: float, mu: float, gamma: float) -> tuple[float, float]:
        """The attack ratio and the duration."""
        n, moves, one = self.patches, self.laplacian, sparse.eye_array(self.patches)
        # Travel, onset and recovery are linear, so one product does them all.
        linear = sparse.block_array(
            [
                [moves, None, None, None],
                [None, moves - mu * one, None, None],
                [None, mu * one, -gamma * one, None],
                [None, None, gamma * one, moves],
            ],
            format="csr",
        )

        def derivative(_: float, y: np.ndarray) -> np.ndarray:
            infectious = y[n : 2 * n] + y[2 * n : 3 * n]
            infections = beta * y[:n] * infectious / (y[:n] + infectious + y[3 * n :])
            change = linear @ y
            change[:n] -= infections
            change[n : 2 * n] += infections
            return change

        def jacobian(_: float, y: np.ndarray) -> sparse.csc_array:
            s, h, i, r = y.reshape(4, n)
            size = s + h + i + r
            common = -beta * s * (h + i) / size**2
            by_infectious = common + beta * s / size
            parts = [common + beta * (h + i) / size, by_infectious, by_infectious, common]
            row = sparse.hstack([sparse.diags_array(part) for part in parts])
            return (linear + sparse.vstack([-row, row, sparse.csr_array((2 * n, 4 * n))])).tocsc()

        def over(_: float, y: np.ndarray) -> float:
            return y[n : 3 * n].sum() - 1e-6

        over.terminal = True
        options: dict[str, Callable] = {}
        if solver.method in ("BDF", "Radau"):
            options["jac"] = jacobian
        elif solver.method == "LSODA":
            options["jac"] = lambda time, y: jacobian(time, y).toarray()
        solution = solve_ivp(
            derivative,
            (0, 1e5),
            self.start,
            solver.method,
            events=over,
            rtol=solver.rtol,
            atol=solver.atol,
            **options,
        )
        return 1 - solution.y[:n, -1].sum() / self.total, solution.t[-1]
