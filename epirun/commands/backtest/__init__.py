"""`epirun backtest`: forecast from past dates, and score the forecasts."""
