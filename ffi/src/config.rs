//! A resolved configuration: its objects and its diagnostics.

use alloc::boxed::Box;
use core::fmt::Display;
use core::mem::MaybeUninit;

use simfirst_merge::{Resolution, Resolved};
use simfirst_mo::{Identity, Mo, Room, Severity};

use crate::boundary::*;
use crate::memory::Promise;
use crate::node::simfirst_node;

/// The configuration that a device must use.
pub struct simfirst_config(
    pub(crate) Resolution,
    #[expect(dead_code, reason = "it is kept")] Promise,
);

impl simfirst_config {
    pub(crate) fn new(resolution: Resolution, room: Room) -> Outcome<Box<simfirst_config>> {
        let room = resolution.objects.iter().fold(room, |room, object| object.room_for_texts(room));
        room.check(0).map_err(no_memory)?;
        Ok(Box::new(simfirst_config(resolution, Promise::new(room.bytes_for_text()))))
    }
}

/// How serious a diagnostic is.
pub type simfirst_severity = i32;

/// Worth knowing, and nothing is wrong.
pub const SIMFIRST_SEVERITY_NOTE: simfirst_severity = 0;
/// Probably a mistake.
pub const SIMFIRST_SEVERITY_WARNING: simfirst_severity = 1;
/// Something that was provisioned cannot be used.
pub const SIMFIRST_SEVERITY_ERROR: simfirst_severity = 2;

/// Frees a configuration, and with it all its nodes.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_config_free(config: Option<Box<simfirst_config>>) {
    drop(config);
}

/// The root of an object of an MO such as "mcptt-user-profile". `id` is optional, and picks one of
/// several: a group ID, "USERID#INDEX", a user ID, or a position from 1.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_config_object<'a>(
    config: Option<&'a simfirst_config>,
    mo: simfirst_text,
    id: simfirst_text,
    root: Option<&mut MaybeUninit<&'a simfirst_node>>,
) -> simfirst_status {
    guard(|| {
        let (config, root, mo) =
            (given(config)?, given(root)?, Mo::from_name(mo.get()?).ok_or(SIMFIRST_BAD_INPUT)?);
        root.write(simfirst_node::of(pick(&config.0, mo, id.optional()?)?.root()));
        Ok(())
    })
}

pub(crate) fn pick<'a>(config: &'a Resolution, mo: Mo, id: Option<&str>) -> Outcome<&'a Resolved> {
    match Identity::position(config.objects_of(mo).map(Resolved::identity), id) {
        Ok(position) => config.objects_of(mo).nth(position).ok_or(SIMFIRST_NOT_FOUND),
        Err(0) => Err(SIMFIRST_NOT_FOUND),
        Err(_) => Err(SIMFIRST_AMBIGUOUS),
    }
}

/// Each object in turn, from 0 until SIMFIRST_NOT_FOUND. The two buffers are optional; `id` is
/// empty for an object that has none.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_config_object_at<'a>(
    config: Option<&'a simfirst_config>,
    index: usize,
    root: Option<&mut MaybeUninit<&'a simfirst_node>>,
    mo: Option<&mut simfirst_buffer>,
    id: Option<&mut simfirst_buffer>,
) -> simfirst_status {
    guard(|| {
        let (root, object) =
            (given(root)?, given(config)?.0.objects.get(index).ok_or(SIMFIRST_NOT_FOUND)?);
        let identity: &dyn Display =
            if object.identity().is_complete() { object.identity() } else { &"" };
        put_texts([(mo, &object.mo()), (id, identity)])?;
        root.write(simfirst_node::of(object.root()));
        Ok(())
    })
}

/// Each diagnostic in turn, from 0 until SIMFIRST_NOT_FOUND. The two buffers are optional: `code`
/// is a fixed name such as "invalid-value", and `message` has the place and the cause.
#[unsafe(no_mangle)]
pub extern "C" fn simfirst_config_diagnostic(
    config: Option<&simfirst_config>,
    index: usize,
    severity: Option<&mut MaybeUninit<simfirst_severity>>,
    code: Option<&mut simfirst_buffer>,
    message: Option<&mut simfirst_buffer>,
) -> simfirst_status {
    guard(|| {
        let (severity, found) =
            (given(severity)?, given(config)?.0.diagnostics.get(index).ok_or(SIMFIRST_NOT_FOUND)?);
        put_texts([(code, &found.code.name()), (message, found)])?;
        severity.write(match found.severity() {
            Severity::Note => SIMFIRST_SEVERITY_NOTE,
            Severity::Warning => SIMFIRST_SEVERITY_WARNING,
            Severity::Error => SIMFIRST_SEVERITY_ERROR,
        });
        Ok(())
    })
}
