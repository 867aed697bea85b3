"""What each rule does to a counted state, a file for each."""
