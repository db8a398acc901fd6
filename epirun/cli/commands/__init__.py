"""One module a command; each defines a typer function named `command`."""
