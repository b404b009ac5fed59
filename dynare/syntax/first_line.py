"""The options of the ``dynare`` command that a file gives itself, as in ``// --+ options: nostrict -DN=2 +--``."""

import re

_LINE = re.compile(r"\n*[ \t]*//\s*--\+\s*options:([^+\n]*)\+--")

# These choose other equations, so the file would be another model.
UNSUPPORTED = ("exclude_eqs", "include_eqs")
_HARMLESS = (
    # What Dynare prints, draws, saves or clears, and where it stops.
    """noclearall onlyclearglobals debug savemacro onlymacro linemacro noemptylinemacro nolinemacro onlymodel nolog
    nowarn notime json jsonstdout onlyjson jsonderivsimple warn_uninit console nograph nointeractive nopathchange
    nopreprocessoroutput compute_xrefs minimal_workspace """
    # How it compiles the same equations, and on which machines it runs them.
    """notmpterms output language params_derivs_order mexext matlabroot fast use_dll nocommutativity parallel conffile
    parallel_slave_open_mode parallel_test parallel_use_psexec """
    # Which auxiliary variables it adds.
    "stochastic transform_unary_ops"
)
KNOWN = frozenset([*_HARMLESS.split(), "nostrict"])


def first_line_options(text: str) -> list[str]:
    """The options in the first line of the text that is not empty."""
    match = _LINE.match(text)
    return match[1].replace(",", " ").split() if match else []
