//! One solve over several processes, and its checkpoints.
