"""What serves workers: threads for chunks of a grid, and jobs for whole problems."""
