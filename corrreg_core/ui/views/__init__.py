"""Pages write to views, which become the screen, a live picture or a report."""
