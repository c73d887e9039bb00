"""
A small model of a raw table
============================

Which three columns say who misses a payment, and what does each do? The table is made up, with
text, dates and empty cells, and goes in as it is.
"""

import matplotlib.pyplot as plt
import pandas as pd

import smkl

loans = pd.read_csv(smkl.example_csv())
missed = loans.pop("missed")
print(loans.head())

model = smkl.AdditiveMKLClassifier(max_features=3, n_best=3).fit(loans, missed)
print(model.summary())

# %%
# Each column adds a term to the log odds. The grey bars show where the rows lie.
smkl.plot.terms(model)
plt.show()

# %%
# Why did the first loan get its probability?
smkl.plot.prediction(model, loans, 0)
plt.show()

# %%
# More than three columns do not help.
smkl.plot.scores(model.set_params(n_best=1), loans, missed, most=5, cv=3, scoring="roc_auc")
plt.show()
