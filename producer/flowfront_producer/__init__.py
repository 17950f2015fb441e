"""The producer: plans shards, sends them to workers and sees the run through."""
