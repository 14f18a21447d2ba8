//! Presolve: what is worked out once for a model, before any search method starts.
