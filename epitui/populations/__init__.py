"""Who lives where and how they travel: generated networks and users' files."""
