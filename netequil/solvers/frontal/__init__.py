"""A multifrontal factorisation, for matrices that need no pivoting and are factorised many times.

The libraries that do this are under the GPL or have no wheels for Windows, and SuperLU, which
cannot reuse its analysis, takes several times as long.

`ordering` analyses a pattern. Its first, short columns are eliminated by `thin`, and the rest in
`fronts`, whose numbers `numeric` and `dense` work out.
"""

from netequil.solvers.frontal.factors import Factors

__all__ = ["Factors"]
