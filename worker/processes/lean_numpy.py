"""Importing this loads NumPy, and puts off those of its tools that no job needs until first used.

SciPy copies all of NumPy's names, which would import a parser of Fortran and `unittest`.
"""

import importlib.util
import sys

import numpy as np


def _put_off(name: str) -> None:
    spec = None if name in vars(np) else importlib.util.find_spec(f"numpy.{name}")
    if spec and spec.loader:
        spec.loader = importlib.util.LazyLoader(spec.loader)
        sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        setattr(np, name, module)


_put_off("f2py")
_put_off("testing")
