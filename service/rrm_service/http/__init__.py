"""The HTTP process: it admits requests and hands their bytes to worker processes."""
