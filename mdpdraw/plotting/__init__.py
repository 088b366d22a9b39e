"""A file for each picture. Matplotlib is imported only when one is drawn."""
