"""Descriptions of kernels, and how they are bound to the columns of a data set."""
