"""Cross-validation, paths and stability selection."""
