"""Find the few groups of columns that matter, and plot them into the current folder."""

import matplotlib.pyplot as plt
from sklearn.datasets import load_breast_cancer

import smkl

X, y = load_breast_cancer(return_X_y=True, as_frame=True)
# Each of ten measurements of a cell nucleus has three columns: its mean, error and worst value.
measurements = [column.removeprefix("mean ") for column in X.columns[:10]]
kernels = smkl.kernels.per_group(
    {name: [column for column in X if name in column] for name in measurements}
)

model = smkl.fit(X, y, kernels=kernels)
path = smkl.path(X, y, kernels=kernels, max_kernels=6)
stability = smkl.stability_selection(X, y, kernels=kernels, n_subsamples=30, random_state=0)
print(model.summary())
print("chosen in at least 60% of the subsamples:", stability.selected(0.6))

figure, axes = plt.subplots(2, 2, figsize=(13, 8), layout="constrained")
smkl.plot.weights(model, axes[0, 0])
smkl.plot.bounds(model, axes[0, 1])
smkl.plot.stability(stability, axes[1, 0])
smkl.plot.path(path, axes[1, 1])
figure.savefig("which_groups_matter.png")
