"""Many runs at once: problems x methods x seeds."""
