"""A run's config is declared, parsed, edited and saved here."""
