"""The model language: tables of transitions, their expressions, and their written forms."""
