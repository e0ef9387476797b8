"""`Policy`, which runs an agent inside the user's own program, and the log that it keeps."""
