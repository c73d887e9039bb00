"""
How many features are enough?
=============================

The best one to five of thirteen measurements of wines. Each bar is a proved optimum, with its
objective on top. It falls little after the third.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_wine

import smkl

X, y = load_wine(return_X_y=True, as_frame=True)
path = smkl.path(X, y, kernels=smkl.kernels.per_feature(), max_kernels=5)
print(path[2].summary())
smkl.plot.path(path)
plt.savefig("how_many_features.png")
