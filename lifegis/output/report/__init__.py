"""`report.html`: its first page, its chapters, its charts and its still maps."""
