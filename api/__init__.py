"""Macro-finance DSGE economies composed from sector blocks."""

from econblocks import analysis, blocks, dynare, economies, estimation, solvers
from econblocks.analysis.race import compare
from econblocks.core.assembly.check import check_block
from econblocks.core.economy import Economy
from econblocks.core.errors import (
    AccuracyWarning,
    ArgumentError,
    AssemblyError,
    BlanchardKahnError,
    BlockError,
    BranchWarning,
    DerivativeError,
    EconblocksError,
    EconblocksWarning,
    EstimationError,
    FileError,
    HorizonWarning,
    IgnoredKinkWarning,
    ModFileError,
    ModFileWarning,
    NonUniqueWarning,
    OutsideGridWarning,
    ParameterError,
    SkippedWarning,
    SolutionError,
    SteadyStateError,
    StochasticSingularityError,
    SwapWarning,
    TrendWarning,
    UnreadWarning,
    UnusedNameWarning,
)
from econblocks.core.language.block import Block
from econblocks.core.language.domains import Chain, Discrete, Domains, Grid
from econblocks.core.language.ports import Contribution, Input, Market, Option, Output, Parameter, Shock
from econblocks.core.language.sector import Sector
from econblocks.core.language.statements import Calibration, Correlation, Equations, Guesses, Root, Target
from econblocks.core.language.symbols import Eq, complementarity, expectation, normcdf, normpdf
from econblocks.released_paths import keep_released_paths

keep_released_paths()

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "ArgumentError",
    "AssemblyError",
    "BlanchardKahnError",
    "Block",
    "BlockError",
    "BranchWarning",
    "Calibration",
    "Chain",
    "Contribution",
    "Correlation",
    "DerivativeError",
    "Discrete",
    "Domains",
    "EconblocksError",
    "EconblocksWarning",
    "Economy",
    "Eq",
    "Equations",
    "EstimationError",
    "FileError",
    "Grid",
    "Guesses",
    "HorizonWarning",
    "IgnoredKinkWarning",
    "Input",
    "Market",
    "ModFileError",
    "ModFileWarning",
    "NonUniqueWarning",
    "Option",
    "Output",
    "OutsideGridWarning",
    "Parameter",
    "ParameterError",
    "Root",
    "Sector",
    "Shock",
    "SkippedWarning",
    "SolutionError",
    "SteadyStateError",
    "StochasticSingularityError",
    "SwapWarning",
    "Target",
    "TrendWarning",
    "UnreadWarning",
    "UnusedNameWarning",
    "analysis",
    "blocks",
    "check_block",
    "compare",
    "complementarity",
    "dynare",
    "economies",
    "estimation",
    "expectation",
    "normcdf",
    "normpdf",
    "solvers",
]
