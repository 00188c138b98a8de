"""Figures are drawn here as cells of text."""
