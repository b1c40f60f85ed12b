"""The subcommands of `blisscam`: their options, and what they print."""
