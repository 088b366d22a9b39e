"""From TOML to a problem: its kinds and plugins, its first draft, and sweeps over it."""
