"""One module for each family of commands. Import anything heavy inside the command, so that `--help` stays quick."""
