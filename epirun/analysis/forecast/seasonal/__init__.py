"""The member `seasonal`: a small neural network on features without units, corrected by the scenario's own past."""
