import pytest

from epitui.config.population_files import NetworkFile
from epitui.errors import InputError, Question
from epitui.readers.networks import describe_any, read_population


@pytest.fixture
def save(tmp_path):
    def save(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(path)

    return save


@pytest.fixture
def read(save):
    """Reads a network, and perhaps a size table, given as text or bytes."""

    def read(content, table=None, **settings):
        if table is not None:
            settings["sizes_path"] = save(table, "sizes")
        return read_population(NetworkFile(path=save(content), **settings))

    return read


@pytest.fixture
def refusal(read):
    def refusal(*files, **settings):
        with pytest.raises(InputError) as caught:
            read(*files, **settings)
        return str(caught.value)

    return refusal


@pytest.fixture
def links():
    """A population's links by label, with their weights: 'a>b' if directed, else 'a-b'."""

    def links(population):
        network = population.network
        weights = [None] * len(network.sources) if network.weights is None else network.weights
        ends = zip(network.sources, network.targets, weights, strict=True)
        arcs = {(network.labels[a], network.labels[b]): weight for a, b, weight in ends}
        if network.directed:
            return {f"{a}>{b}": weight for (a, b), weight in arcs.items()}
        assert all(arcs[b, a] == weight for (a, b), weight in arcs.items())
        return {f"{a}-{b}": weight for (a, b), weight in arcs.items() if a < b}

    return links


@pytest.fixture
def report(save):
    """What `epitui network` says of a file, and perhaps of a size table with it."""

    def report(content, table=None, **settings):
        if table is not None:
            settings["sizes_path"] = save(table, "sizes")
        return describe_any(NetworkFile(path=save(content), **settings))

    return report


@pytest.fixture
def asked(report):
    """The Question that these files raise, and its choices as settings."""

    def asked(*files, **settings):
        with pytest.raises(Question) as caught:
            report(*files, **settings)
        choices = [
            {key.removeprefix("population."): value for key, value in choice.settings.items()}
            for choice in caught.value.choices
        ]
        return str(caught.value), choices

    return asked
