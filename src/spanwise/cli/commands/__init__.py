"""One module per command. Each registers itself on the application."""
