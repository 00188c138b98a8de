"""Boxes that open over the main screen."""
