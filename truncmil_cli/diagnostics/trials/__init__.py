"""Small runs of further paths. Every public function in this package may take time."""
