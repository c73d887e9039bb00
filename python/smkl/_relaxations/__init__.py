"""Lower bounds from the paper's convex relaxations."""
