"""The published problems that are plain functions, not economies."""

import numpy as np

from tests.published import data


def urzua_equations(x, w):
    """Equations (5.8) to (5.10) of Urzua (1994), with his parameters."""
    (sellers, employers, income), (buyers, unemployed, slack) = x, w
    employed = (0.45 * (2 - sellers) / (1 + employers)) ** (1 / 0.55)
    surplus = employed**0.45 - 0.8 * income / (2 + buyers)
    return [surplus, employed + unemployed - 1, 2 * surplus + 0.5 - 0.2 * income + slack]


def complementarity_problems() -> dict:
    """By name: F, and a list of starts."""

    def quadratic(d):
        return lambda x: (
            d["quadratic"] @ np.array([x[0] ** 2, x[0] * x[1], x[1] ** 2])
            + d["linear"] @ x
            + d["constant"]
        )

    def cournot(d):
        def marginal_loss(x):
            price = (5000 / x.sum()) ** (1 / d["gamma"])
            return (
                d["c"]
                + (d["scale"] * x) ** (1 / d["beta"])
                - price * (1 - x / (d["gamma"] * x.sum()))
            )

        return marginal_loss

    shapes = {"billups": lambda d: lambda x: (x - 1) ** 2 - d["c"]}
    shapes |= dict.fromkeys(("josephy", "kojima_shindo"), quadratic)
    shapes |= dict.fromkeys(("nash_cournot_5", "nash_cournot_10"), cournot)
    found = {}
    for name, shape in shapes.items():
        given = data("josephy") | data(name) if shape is quadratic else data(name)
        arrays = {key: np.array(value) for key, value in given.items()}
        found[name] = shape(arrays), given.get("starts", [[10] * 5])
    return found
