"""Runs the C and the Fortran example, whose paths are the arguments, beside the same in Python."""

import subprocess
import sys

import numpy as np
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
    sys.argv[1:], ([*from_features, *fit, decisions, *routines], from_features), strict=True
):
    lines = subprocess.check_output(program, text=True).splitlines()
    for line, (name, values, tolerance) in zip(lines, wanted, strict=True):
        assert line.split()[0] == name, line
        assert_allclose(list(map(float, line.split()[1:])), values, rtol=tolerance, err_msg=line)
    print(f"{program} agrees with Python")
