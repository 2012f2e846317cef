"""JAX, imported on first use.

Modules that define experiment keys take `jax` and `jnp` from here, so that checking a file never waits
for JAX to load.
"""

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["jax", "jnp"]


class _Deferred:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):  # introspection must not trigger the import
            raise AttributeError(attribute)
        return getattr(importlib.import_module(self._name), attribute)


if TYPE_CHECKING:
    import jax
    import jax.numpy as jnp
else:
    jax = _Deferred("jax")
    jnp = _Deferred("jax.numpy")
