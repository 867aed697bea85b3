"""Pictures, drawn with matplotlib. Importing these modules imports it."""
