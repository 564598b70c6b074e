"""The name of numpy's array in annotations. Docstrings give the shapes."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Values: TypeAlias = Array | float  # what an equation takes and gives; they broadcast against each other
Selection: TypeAlias = Array | slice | list[int]  # of series or rows: positions, or a mask
