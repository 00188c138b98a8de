"""Figures as cells of text."""
