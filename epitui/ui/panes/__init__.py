"""What the tabs draw, and how their cursors move."""
