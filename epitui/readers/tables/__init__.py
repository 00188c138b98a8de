"""Users' tables are read here, whatever they hold and however they were saved.

`file_types` gives a Source, `rows` splits it, and `header` or `matrix` gives it a shape. A guess is
made only where one reading is clearly right; otherwise a Question names the setting that decides.
The Source's `line_log` records what became of every line.
"""
