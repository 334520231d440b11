"""What make and the command line run: the notebooks, verify, the docs' tables and the report."""
