"""Why a member's message is, or is not, in its reports.

`search` finds it, `responses` and `withdrawals` ask the reports' own rules about it, `for_member` keeps what
the member may know, and `wording` tells the result. `inquiry` joins those steps. `revision` goes by the files
of an earlier revision instead, and `trace` gives the operator the input rows behind each cell.
"""

from .answer import answer
from .inquiry import explain
from .verdicts import Explanation, Fact, Verdict
from .wording import describe

__all__ = ["Explanation", "Fact", "Verdict", "answer", "describe", "explain"]
