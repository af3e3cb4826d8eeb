use simfirst::card::usim::Plan;
use simfirst::mo::{Object, Severity};
use simfirst::{Documents, Edit};

use super::change::Change;
use super::room::Room;
use super::set::apply_edit;
use crate::failure::{Failure, Outcome};
use crate::input::Replacement;
use crate::output;

/// Write configuration to a card, each MO in place of what the card has for it
///
/// A lone XML file for an MO is stored as given, in UTF-8; anything else as compact TNDS. Nothing
/// is written unless all of it fits. What the card holds is saved first, and all is read back.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  simfirst card write --card usim.card --adm 88888888 overrides.json"
)]
pub(crate) struct Args {
    #[command(flatten)]
    files: Replacement,

    /// Change only the values that the files state, and keep the rest of what the card has
    #[arg(long)]
    merge: bool,

    #[command(flatten)]
    room: Room,
    #[command(flatten)]
    change: Change,
}

pub(super) fn run(Args { files, merge, room, change }: Args) -> Outcome {
    let input = &files.input;
    let read = files.read();
    let other = match (&read, input.mo) {
        (Ok(documents), Some(mo)) => documents.objects().map(Object::mo).find(|&own| own != mo),
        _ => None,
    };
    // With `--lenient` and `--mo`, a lone file that is not that MO at all goes under its tag
    // anyway.
    if let (true, Some(mo), [path]) = (input.lenient, input.mo, &input.files[..])
        && !merge
        && path.is_file()
        && (read.is_err() || other.is_some())
    {
        let bytes = Documents::read_file(path)?;
        let warning = format!("{} is no {mo}; its bytes are written as they are", path.display());
        output::say(Severity::Warning, warning);
        return change.run(|terminal| {
            room.plan(|growth| {
                Ok(Plan::write_growing(terminal, vec![(mo, bytes.clone())], None, growth)?)
            })
        });
    }
    let mut documents = files.checked(read?)?;
    if let (Some(mo), Some(other)) = (input.mo, other) {
        return Err(Failure::input(format!("--mo says {mo}, but the files hold {other}")));
    }
    if merge {
        return apply_edit(&Edit::merge(documents).lenient(input.lenient), &room, &change);
    }
    change.run(|terminal| {
        room.plan(|growth| {
            documents = std::mem::take(&mut documents).growth(growth);
            documents.plan(terminal)
        })
    })
}
