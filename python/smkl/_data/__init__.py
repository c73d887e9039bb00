"""What users pass in: tables, views, stacks and targets."""
