"""Where a day stands: what is owed and by when, what members hold, and whether that is still right."""

from .expectations import Expectations, dated_folders
from .standing import Cause, Standing
from .states import Attempt, DayStatus, day_status
from .survey import Survey, days_to_survey, survey_days

__all__ = [
    "Attempt",
    "Cause",
    "DayStatus",
    "Expectations",
    "Standing",
    "Survey",
    "dated_folders",
    "day_status",
    "days_to_survey",
    "survey_days",
]
