"""What a fit leaves behind: attributes, a predictor, a summary and a file."""
