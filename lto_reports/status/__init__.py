"""Where a day stands: what is owed and by when, what members hold, and whether that is still right."""

from .assessment import Assessment, Cause
from .expectations import Expectations, dated_folders
from .states import Attempt, DayStatus, day_status
from .survey import Survey, days_to_survey, survey_days

__all__ = [
    "Assessment",
    "Attempt",
    "Cause",
    "DayStatus",
    "Expectations",
    "Survey",
    "dated_folders",
    "day_status",
    "days_to_survey",
    "survey_days",
]
