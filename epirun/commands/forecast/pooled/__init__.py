"""The methods that learn from all variants together: `auto`, `seasonal` and `momentum`."""
