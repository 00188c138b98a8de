"""A setting is declared once, and gives its validation, its messages and its row in the app."""
