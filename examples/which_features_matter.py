"""
Which few features matter?
==========================

The best three of thirty measurements of cell nuclei, with the proof that no other three do better,
and the curve that the model has learned for each. Higher values speak for a benign tumour.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_breast_cancer

import smkl

X, y = load_breast_cancer(return_X_y=True, as_frame=True)
model = smkl.fit(X, y, kernels=smkl.kernels.per_feature(), max_kernels=3)
print(model.summary())
smkl.plot.contributions(model, X)
plt.savefig("which_features_matter.png")
