"""Scripts import `write_graph` from here, where earlier releases documented it."""

from epitui.readers.networks import write_graph

__all__ = ["write_graph"]
