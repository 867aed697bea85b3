"""Components, the blocks made of them, and their structure."""
