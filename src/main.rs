//! The `chaoslink` binary.

fn main() -> std::process::ExitCode {
    chaoslink::internal::main(std::env::args_os().collect(), None).into()
}
