//! What the library and the command line both need. Each compiles this folder, so that
//! none of it has to be in the library's interface.

pub(crate) mod json_values;
pub(crate) mod limited_read;
pub(crate) mod text;
