"""The compiled engine: Tsit5 generated for each model, one run in each SIMD lane."""
