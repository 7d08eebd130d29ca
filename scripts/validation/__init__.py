"""The claims of docs/validation.md. Each function runs its experiments and yields its rows."""
