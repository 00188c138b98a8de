"""What the tabs show. Each is drawn on the renderer's thread, and keeps its cursor on the app's."""
