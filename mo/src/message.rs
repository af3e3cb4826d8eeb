//! The words of diagnostics and errors, which the smallest firmware leaves out.

/// Whether messages are made. The feature `no-messages` counts only where there is no operating
/// system, so that one crate of a program cannot take them away from the others.
#[doc(hidden)]
pub const HAS_MESSAGES: bool = !cfg!(all(feature = "no-messages", target_os = "none"));

/// As `format!`, for text that only a person reads. It is empty in a build without messages.
#[doc(hidden)]
#[macro_export]
macro_rules! message {
    ($($argument:tt)*) => {
        if $crate::HAS_MESSAGES {
            alloc::format!($($argument)*)
        } else {
            alloc::string::String::new()
        }
    };
}
