"""
How long are the substrings that matter?
========================================

Half of these random DNA sequences hold a motif of six letters somewhere. Each length of substring
is one kernel, and the weights point to the length of the motif.
"""

import matplotlib.pyplot as plt
import numpy as np

import smkl

random = np.random.default_rng(0)
y = np.arange(600) % 2
sequences = []
for has_motif in y:
    letters = "".join(random.choice(list("ACGT"), random.integers(60, 120)))
    place = random.integers(len(letters))
    sequences.append(letters[:place] + "TGACTC" * has_motif + letters[place:])

kernels = smkl.kernels.Dictionary(smkl.kernels.Spectrum(length) for length in range(1, 9))
model = smkl.fit(sequences[:400], y[:400], kernels=kernels, lam=100)
print(model.summary())
print(f"test accuracy {model.score(sequences[400:], y[400:]):.1%}")
smkl.plot.weights(model)
plt.savefig("which_substring_length.png")
