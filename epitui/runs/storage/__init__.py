"""The parts of a run folder. `runs.folder.RunFolder` is the way in."""
