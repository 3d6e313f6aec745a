"""Where a day stands: what is owed and by when, what members hold, and whether that is still right."""

from .assessment import Assessment, Attempt, Cause
from .expectations import Expectations, due_time, first_day_held, last_finished_session
from .exposure import Exposure
from .states import DayStatus, day_status
from .survey import Survey, days_to_survey, survey_days

__all__ = [
    "Assessment",
    "Attempt",
    "Cause",
    "DayStatus",
    "Expectations",
    "Exposure",
    "Survey",
    "day_status",
    "days_to_survey",
    "due_time",
    "first_day_held",
    "last_finished_session",
    "survey_days",
]
