"""The end-of-day batch, its timetable, its reports and the command line."""
