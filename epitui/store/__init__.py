"""Runs and fits are stored in folders. `folder.RunFolder` is the way in."""
