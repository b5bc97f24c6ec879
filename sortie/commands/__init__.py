"""The commands. Each imports its room when it runs, so that `--help` is quick and a drone needs no solver."""
