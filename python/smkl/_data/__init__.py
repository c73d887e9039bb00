"""From what users pass in to the kernel sets of the core, and back to predictions."""
