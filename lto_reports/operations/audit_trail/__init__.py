"""Answers from the audit area: each revision that was sent, each mishap, and each month's subscribers."""

from .mishaps import Mishap, StoppedRun, TakenBack
from .question import Question, known_exchanges
from .revisions import Revision, Trail, read_trail
from .subscribers import Subscriber, Subscribers, read_subscribers

__all__ = [
    "Mishap",
    "Question",
    "Revision",
    "StoppedRun",
    "Subscriber",
    "Subscribers",
    "TakenBack",
    "Trail",
    "known_exchanges",
    "read_subscribers",
    "read_trail",
]
