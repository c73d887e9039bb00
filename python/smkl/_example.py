"""A table to try smkl on."""

import io

import numpy as np


def example_csv() -> io.StringIO:
    """Make up a CSV file of 4,000 loans, with text, dates and empty cells.

    Whether a payment was ``missed`` depends on ``age``, ``income`` and ``home`` alone.

    Returns
    -------
    io.StringIO
        The file, for ``pandas.read_csv`` or ``polars.read_csv``.

    Examples
    --------
    >>> import smkl
    >>> print(smkl.example_csv().readline(), end="")
    age,income,home,amount,branch,opened,missed
    """
    random, n = np.random.default_rng(0), 4000
    age, income = random.integers(19, 76, n), random.lognormal(10.5, 0.5, n).round(-2).astype(int)
    is_known = np.arange(n) % 10 != 1
    home = random.choice(["owns", "rents", "with family", "other"], n, p=[0.4, 0.4, 0.1, 0.1])
    log_odds = ((age - 50) / 22) ** 2 - 1.2 * np.log(np.where(is_known, income, 15_000) / 12_000)
    columns = {
        "age": age,
        "income": np.where(is_known, income.astype(str), ""),
        "home": home,
        "amount": 100 + random.gamma(2, 4000, n).round(-2).astype(int),
        "branch": random.choice(list("ABCDEF"), n),
        "opened": np.datetime64("2020-01-01") + random.integers(0, 1800, n),
        "missed": np.where(random.logistic(size=n) < log_odds + (home == "rents") - 1, "yes", "no"),
    }
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return io.StringIO("".join(",".join(map(str, row)) + "\n" for row in rows))
