"""The native search, and the paper's convex relaxations."""
