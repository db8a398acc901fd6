"""Many runs of one model: their design, their execution, and what they show."""
