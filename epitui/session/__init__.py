"""A session holds the open runs, their edits and history, and what is kept. It has no Textual."""
