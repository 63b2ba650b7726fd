"""Studies that solve one problem many times over."""
