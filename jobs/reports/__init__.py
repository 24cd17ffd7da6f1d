"""Reports. Each module here adds its own with the decorator `catalogue.report`."""
