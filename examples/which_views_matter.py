"""
Which views matter?
===================

Each handwritten digit is described in five ways, one of which is only noise. The Auto estimator
weighs them, and needs no tuning.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split

import smkl

digits = load_digits()
images = digits.images
views = smkl.Views(
    {
        "pixels": digits.data,
        "ink in each row": images.sum(axis=2),
        "ink in each column": images.sum(axis=1),
        "spectrum": abs(np.fft.rfft2(images)).reshape(len(images), -1),
        "noise": np.random.default_rng(0).normal(size=(len(images), 10)),
    }
)
train, test, y_train, y_test = train_test_split(
    views, digits.target, train_size=600, random_state=0
)

model = smkl.AutoMKLClassifier(max_views=3).fit(train, y_train)
print(model.summary())
print(f"test accuracy {model.score(test, y_test):.1%}")
smkl.plot.view_weights(model)
plt.savefig("which_views_matter.png")
