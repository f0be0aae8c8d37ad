"""What the two halves of the table share."""

import numpy as np

import netequil as ne


def label(name, scenario):
    return f"{name}, {scenario}" if scenario else name


def solved(name, scenario=None, **options):
    model = ne.read(ne.example(name))
    if scenario:
        model = ne.read_scenario(ne.example(name, scenario)).apply(model)
    return ne.solve(model, **options)


def row(model, figure, theirs, ours, kind="published"):
    theirs, ours = (np.ravel(values).astype(float) for values in (theirs, ours))
    assert theirs.shape == ours.shape, (model, figure)
    gap = np.abs(theirs - ours).max()
    shown = [
        ", ".join(f"{v + 0.0:.7g}" for v in values[:6].round(9)) + ", ..." * (len(values) > 6)
        for values in (theirs, ours)
    ]
    return model, figure, kind, *shown, "< 1e-9" if gap < 1e-9 else f"{gap:.2g}"
