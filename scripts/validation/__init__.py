"""The claims of the validation pages. Each function runs its experiments and yields its rows."""
