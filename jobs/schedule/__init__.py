"""`tomnext schedule`: the inbox, the close and the nightly verification, on a timetable."""
