"""A model is a table of transitions with expressions for rates, and can be written as text."""
