"""Files in and out: the native format, SS3 folders, users' tables and results."""
