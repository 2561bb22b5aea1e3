"""Where copies of files and programs should live."""
