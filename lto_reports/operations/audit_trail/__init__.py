"""Answers from the audit area: each revision that a member was sent, and each month's subscribers."""

from .question import Question, known_exchanges
from .revisions import Revision, Trail, read_trail
from .subscribers import Subscriber, Subscribers, read_subscribers

__all__ = [
    "Question",
    "Revision",
    "Subscriber",
    "Subscribers",
    "Trail",
    "known_exchanges",
    "read_subscribers",
    "read_trail",
]
