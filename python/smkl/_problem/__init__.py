"""From a table or a stack to the kernel sets and tasks of the core."""
