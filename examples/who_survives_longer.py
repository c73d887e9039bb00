"""
What predicts survival
======================

Which columns predict the time to an event, and do any pathways add to them? The cohort is made up
here. Many of its patients leave the study before their event, so their times are censored.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import smkl

random, n = np.random.default_rng(0), 900
clinical = pd.DataFrame(
    {
        "age": random.integers(35, 90, n),
        "stage": random.choice(["I", "II", "III"], n),
        "albumin": np.where(random.random(n) < 0.1, np.nan, random.normal(4, 0.5, n)),
        "weight": random.normal(75, 12, n),
    }
)
pathways = {f"pathway {letter}": random.normal(size=(n, 15)) for letter in "ABCDEF"}
risk = (clinical["age"] - 60).clip(0) / 20 + clinical["stage"].map({"I": 0, "II": 0.5, "III": 1.3})
risk += pathways["pathway C"].sum(axis=1) / 6 - (clinical["albumin"].fillna(3.5) - 4)
event, end = 12 * random.exponential(np.exp(-risk)), random.uniform(2, 10, n)
y = pd.DataFrame({"years": np.minimum(event, end), "died": event < end})

model = smkl.AdditiveMKLSurvival(max_features=3).fit(clinical[:600], y[:600])
print(model.summary())

# %%
# Each column multiplies the hazard.
smkl.plot.terms(model)
plt.show()

# %%
# The risks separate patients whom the fit never saw.
smkl.plot.risk_groups(model, clinical[600:], y[600:])
plt.show()

# %%
# With the clinical columns always in, which one pathway adds the most?
views = smkl.Views({"clinical": clinical, **pathways})
both = smkl.AutoMKLSurvival(max_views=1, required="clinical").fit(views[:600], y[:600])
print(both.summary())
print(f"Harrell's C: {model.score(clinical[600:], y[600:]):.3f} without it,", end=" ")
print(f"and {both.score(views[600:], y[600:]):.3f} with it")
