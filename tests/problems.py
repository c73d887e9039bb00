"""Small seeded problems. Their kernels come from scikit-learn, not from smkl."""

import numpy as np
from sklearn.metrics.pairwise import laplacian_kernel, linear_kernel, polynomial_kernel, rbf_kernel

import smkl

CLASSIFIERS = [
    smkl.SparseMKLClassifier,
    smkl.SparseMKLClassifierCV,
    smkl.SupportKernelClassifier,
    smkl.ZeroOneMKLClassifier,
    smkl.GeometricMKLClassifier,
    smkl.AverageMKLClassifier,
    smkl.EasyMKLClassifier,
    smkl.AlignmentMKLClassifier,
    smkl.LpMKLClassifier,
]
REGRESSORS = [smkl.SparseMKLRegressor, smkl.SparseMKLRegressorCV, smkl.ProductKernelRegressor]
ESTIMATORS = CLASSIFIERS + REGRESSORS

# The kernels of `stack`, for fits from features.
KERNELS = [
    smkl.kernels.Linear(columns=[0, 1]),
    smkl.kernels.RBF(0.5, columns=[1, 2]),
    smkl.kernels.RBF(0.2),
    smkl.kernels.Laplacian(0.7, columns=[0, 3]),
    smkl.kernels.Polynomial(2, 0.3, 1.0, columns=[2, 3]),
]


def quick(cls, kernels=None, **params):
    """An estimator that fits fast and the same way each time."""
    if cls.__name__.endswith("CV"):
        params = {"Cs": (1.0, 5.0), "lams": 1.0, "max_kernels": (1, 2), "cv": 2} | params
    if cls is smkl.ProductKernelRegressor:
        params = {"degree": 2, "max_iter": 20, "lam": 0.1} | params
    return cls(kernels, **({"random_state": 0} | params))


def regression(seed, n=40):
    random = np.random.default_rng(seed)
    X = random.standard_normal((n, 4))
    return X, X[:, 0] + np.sin(2 * X[:, 1]) + X[:, 2] * X[:, 3] + 0.3 * random.standard_normal(n)


def classification(seed, n=40, n_classes=2):
    X, score = regression(seed, n)
    labels = np.argsort(np.argsort(score)) * n_classes // n
    return X, 2 * labels - 1 if n_classes == 2 else labels


def stack(X, Y=None):
    Y = X if Y is None else Y
    return np.array(
        [
            linear_kernel(X[:, :2], Y[:, :2]),
            rbf_kernel(X[:, 1:3], Y[:, 1:3], gamma=0.5),
            rbf_kernel(X, Y, gamma=0.2),
            laplacian_kernel(X[:, [0, 3]], Y[:, [0, 3]], gamma=0.7),
            polynomial_kernel(X[:, 2:], Y[:, 2:], degree=2, gamma=0.3),
        ]
    )


def outputs(model, X):
    return model.decision_function(X) if hasattr(model, "classes_") else model.predict(X)
