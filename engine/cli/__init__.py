"""The subcommands of `timbre`. Each module offers `add_arguments(parser)` and `run(args)`."""
