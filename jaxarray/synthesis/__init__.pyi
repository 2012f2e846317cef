from .chebyshev import dolph as dolph
