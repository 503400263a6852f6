//! The `chaoslink` command.

fn main() {}
