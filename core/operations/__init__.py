"""One module per job: the operation that the plugin calls, and its public function."""
