"""Many runs: what identifies them, how they are cut into batches, and how they resume."""
