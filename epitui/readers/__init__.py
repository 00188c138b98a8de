"""The readers of users' files: tables of any kind, and the networks, groups and cases in them."""
