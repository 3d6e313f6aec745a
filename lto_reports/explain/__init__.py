"""Why a response is, or is not, in a report."""
