"""A contact matrix is shown as a heatmap."""

import numpy as np

from epitui.charts.figures import Axis, Shown, Surface
from epitui.errors import InputError
from epitui.readers.groups.grouping import spectral_radius
from epitui.readers.groups.reciprocity import reciprocity_gap


def contact_choices(run: Shown) -> list[str]:
    """'' stands for the sum of all the layers."""
    return list(dict.fromkeys(["", *run.engine.contacts]))


def contact_surface(run: Shown, layer: str, log: bool = False) -> Surface:
    engine = run.engine
    if not engine.groups:
        raise InputError("", "This scenario has no groups; g adds some.")
    layers = engine.contacts
    weights = {name: np.reshape(engine.config.parameters.get(name, 1), (-1, 1)) for name in layers}
    whole = np.sum([weights[name] * matrix for name, matrix in layers.items()], axis=0)
    contacts = layers[layer] if layer and layer in layers else whole
    title = f"contacts: {layer}" if contacts is not whole else "contacts"
    labels = tuple(engine.groups)
    places = np.arange(len(labels), dtype=float)
    gap = reciprocity_gap(contacts, np.array(list(engine.groups.values())))
    return Surface(
        Axis("with the group", names=labels),
        Axis("of one person", names=labels),
        places,
        places,
        Axis(title, log, low=0),
        contacts,
        np.full(contacts.shape, np.nan),
        np.full(contacts.shape, run.point),
        f"Spectral radius {spectral_radius(contacts):.4g}; {gap:.0%} from reciprocal",
    )
