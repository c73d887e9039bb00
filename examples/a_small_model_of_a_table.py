"""
A small model of a raw table
============================

Which three columns say who misses a payment, and what does each do? The table is made up here, with
text, dates and empty cells, and goes in as it is.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import smkl

random, n = np.random.default_rng(0), 4000
loans = pd.DataFrame(
    {
        "age": random.integers(19, 76, n),
        "income": np.where(random.random(n) < 0.1, np.nan, random.lognormal(10.5, 0.5, n)),
        "home": random.choice(["owns", "rents", "with family", "other"], n, p=[0.4, 0.4, 0.1, 0.1]),
        "amount": random.gamma(2, 4000, n),
        "branch": random.choice(list("ABCDEF"), n),
        "opened": pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 1800, n), "D"),
    }
)
log_odds = ((loans["age"] - 50) / 22) ** 2 - 1.2 * np.log(loans["income"].fillna(15_000) / 8000)
missed = random.logistic(size=n) < log_odds + 0.9 * (loans["home"] == "rents") - 0.5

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
