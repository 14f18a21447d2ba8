//! When to restart (Luby, Sinclair and Zuckerman, "Optimal speedup of Las Vegas algorithms", 1993).

/// The sequence 1, 1, 2, 1, 1, 2, 4, …, from position 1.
pub fn luby(mut position: u64) -> u64 {
    while !(position + 1).is_power_of_two() {
        position -= (1 << position.ilog2()) - 1;
    }
    position.div_ceil(2)
}
