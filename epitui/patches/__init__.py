"""Patches have people, positions and links, whatever their source, and people travel among them."""
