"""The ekf, ukf and adaptive methods: the entry as a model for `estimation`'s filters."""
