"""Work that takes more or less than one fit: grids, paths, subsamples and bounds."""
