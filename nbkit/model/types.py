"""The two types that each design defines for itself, so that the type checker can follow them through a fit.

`Data` is what the design's `prepare` returns, and `Details` is what its engine keeps beside the draws. Code that
serves every design leaves them out, as in `fit: Fit`. A design names them, as in `fit: Fit[Counts, Draws]`.
"""

from typing import Any

from typing_extensions import TypeVar  # Python's own takes a default only from 3.13

Data = TypeVar("Data", default=Any)
Details = TypeVar("Details", default=Any)

# For priors and options, which only read the data. One that several designs share asks for just the part it reads.
DataRead = TypeVar("DataRead", default=Any, contravariant=True)
