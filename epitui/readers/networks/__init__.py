"""Users' networks, size tables and city tables are read here."""

from epitui.readers.networks.cities import CityTable, read_cities
from epitui.readers.networks.graph_writer import write_graph
from epitui.readers.networks.population import read_population
from epitui.readers.networks.report import describe, describe_any

__all__ = ["CityTable", "describe", "describe_any", "read_cities", "read_population", "write_graph"]
