"""Runs the examples in C and Fortran, whose paths are the arguments, beside the same in Python."""

import subprocess
import sys

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import smkl

X = 2 * np.sin(np.outer(np.arange(1, 101) ** 2, np.arange(1, 5)))
y = np.where(X[:, 1] ** 2 + X[:, 3] ** 2 < 4, 1, -1)
kernels = [smkl.kernels.RBF(0.5, columns=f) for f in range(4)]
K = smkl.kernels.gram(kernels, X)
model = smkl.fit(X, y, kernels=kernels, C=10, max_kernels=2)
fit = [
    ("optimal", [model.objective_, model.lower_bound_], 2e-4),
    ("weights", model.kernel_weights_, 0.02),
]
decisions = ("decisions", model.decision_function(X[:5]), 0.02)
from_features = [*fit, ("predictions", model.predict(X[:5]), 0), decisions]
routines = [
    ("converged", [smkl.core.solve_svm(K[1], y, 1, tol=1e-8).objective], 1e-7),
    ("d", smkl.core.quadratic_forms(K, y), 1e-8),
    ("projection", smkl.core.project_sparse_simplex(X[0], 2), 1e-8),
]

for program, wanted in zip(
    sys.argv[1:3], ([*from_features, *fit, decisions, *routines], from_features), strict=True
):
    lines = subprocess.check_output(program, text=True).splitlines()
    for line, (name, values, tolerance) in zip(lines, wanted, strict=True):
        assert line.split()[0] == name, line
        assert_allclose(list(map(float, line.split()[1:])), values, rtol=tolerance, err_msg=line)
    print(f"{program} agrees with Python")

loans = pd.read_csv(smkl.example_csv())
missed = loans.pop("missed")
model = smkl.AdditiveMKLClassifier(max_features=3).fit(loans, missed)
model.save(path := f"{sys.argv[3]}.smkl")
cells = ["" if pd.isna(cell) else str(cell) for cell in loans.iloc[1]]
words = subprocess.check_output([sys.argv[3], path, *cells], text=True).split()
assert words[::2] == list(model.classes_)
assert_allclose(list(map(float, words[1::2])), model.predict_proba(loans[1:2])[0], atol=1e-9)
print(f"{sys.argv[3]} agrees with Python")
