"""The observation model: series, reporting delays, weekday effects and likelihoods."""
