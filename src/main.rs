//! The `viewcast` program.

#[allow(unsafe_code)]
fn main() -> std::process::ExitCode {
    // SAFETY: nothing has started a thread yet.
    unsafe { viewcast::program::main() }
}
