//! The values that differ between two configurations.

use alloc::format;
use core::ffi::{c_char, c_void};

use simfirst_merge::{DifferenceRef, Parameter, for_each_difference};
use simfirst_mo::Node;

use crate::boundary::*;
use crate::config::simfirst_config;
use crate::memory::room;
use crate::node::simfirst_node;

/// A value that came, went or changed. The texts are valid only during the callback.
#[repr(C)]
pub struct simfirst_change<'a> {
    /// Its MO, such as "mcptt-user-profile".
    pub mo: *const c_char,
    /// The ID of its object; empty if that has none.
    pub id: *const c_char,
    /// Its path, with `[KEY]` for each entry that has a key.
    pub path: *const c_char,
    /// The leaf in the old configuration, or null. Read it with the path "".
    pub before: Option<&'a simfirst_node>,
    /// The leaf in the new configuration, or null.
    pub after: Option<&'a simfirst_node>,
}

/// Is told of one change.
pub type simfirst_on_change =
    Option<unsafe extern "C" fn(context: *mut c_void, change: *const simfirst_change<'_>)>;

/// Calls `on_change` for each value that differs, so that the radio need reconfigure only those.
/// `before` is optional. Objects go together by identity and entries by key, so a new order is no
/// change, and nor is the same value from another source. After SIMFIRST_NO_MEMORY, some changes
/// may not have been told.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn simfirst_config_changes(
    before: Option<&simfirst_config>,
    after: Option<&simfirst_config>,
    on_change: simfirst_on_change,
    context: *mut c_void,
) -> simfirst_status {
    guard(|| {
        let (before, after, on_change) =
            (before.map(|it| &it.0), &given(after)?.0, given(on_change)?);
        let mut tell = |found: DifferenceRef<'_>| {
            let [old, new] =
                [found.old, found.new].map(|it| it.and_then(Node::leaf).map(Parameter::value));
            if old == new {
                return;
            }
            let (mo, id) = (found.object.mo().name(), found.object.identity().id());
            let [mo, id, path] =
                [mo, id.as_deref().unwrap_or(""), found.path].map(|it| format!("{it}\0"));
            let change = simfirst_change {
                mo: mo.as_ptr().cast(),
                id: id.as_ptr().cast(),
                path: path.as_ptr().cast(),
                before: found.old.map(simfirst_node::of),
                after: found.new.map(simfirst_node::of),
            };
            // SAFETY: all that it points to outlives the call, and the context is the caller's own.
            unsafe { on_change(context, &change) }
        };
        for_each_difference(before, Some(after), room(), &mut tell).map_err(no_memory)
    })
}
