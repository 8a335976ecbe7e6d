"""Where evaluations run: in this process, in our own workers, or on the user's."""
