"""Many runs: what identifies them, and how they are packed into batches for the devices."""
