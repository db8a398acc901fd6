"""Nowcasts: what the counts of recent dates will be once their late reports are in."""
