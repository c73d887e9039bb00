"""Fit sparse MKL on scikit-learn's breast cancer data."""

from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import train_test_split

import smkl

X, y = load_breast_cancer(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)
model = smkl.fit(X_train, y_train)
print(model.summary())
print(f"test accuracy {model.score(X_test, y_test):.1%}")
