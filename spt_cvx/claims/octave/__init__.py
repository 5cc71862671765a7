"""A MATLAB file as a closed form, run in GNU Octave.

``statements`` splits a file, ``source`` finds what it takes and gives, ``process`` runs it, and ``errors`` says whose
fault a failure is. ``function`` puts these together.
"""

from spt_cvx.claims.octave.errors import OctaveError
from spt_cvx.claims.octave.function import OctaveFunction as OctaveFunction
from spt_cvx.claims.octave.function import octave
from spt_cvx.claims.octave.values import Outputs as Outputs

__all__ = ["OctaveError", "octave"]
