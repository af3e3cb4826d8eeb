//! The options that let a write change a card's files, and the advice to use them.

use simfirst::card::usim::{Growth, Plan};
use simfirst::{Error, card};

use crate::failure::Failure;

#[derive(clap::Args)]
pub(super) struct Room {
    /// Resize files that are too small, and create those that are missing
    #[arg(long)]
    grow: bool,

    /// With --grow, also delete a file of the wrong structure and create it anew. A real card may
    /// not let that be undone
    #[arg(long, requires = "grow")]
    replace_files: bool,
}

impl Room {
    /// Makes a plan. If the card's files are in the way, it finds out which option would help.
    pub(super) fn plan(
        &self,
        mut plan: impl FnMut(Growth) -> Result<Plan, Error>,
    ) -> Result<Plan, Failure> {
        let levels = [
            (Growth::Never, ""),
            (Growth::Add, "--grow makes the room"),
            (Growth::Replace, "--grow --replace-files deletes that file and creates it anew"),
        ];
        let chosen = usize::from(self.grow) + usize::from(self.replace_files);
        let error = match plan(levels[chosen].0) {
            Err(Error::Card(error)) if error.is_about_files() => error,
            other => return Ok(other?),
        };
        let mut obstacle = None;
        for (growth, advice) in &levels[chosen + 1..] {
            match plan(*growth) {
                Ok(_) => {
                    let advice = format!("{advice}; add --dry-run to see the commands first");
                    return Err(Failure::from(error).help(advice));
                }
                Err(Error::Card(other)) if other != error => _ = obstacle.get_or_insert(other),
                Err(_) => {}
            }
        }
        let advice = obstacle.map(|why: card::Error| format!("--grow cannot make the room: {why}"));
        Err(advice.into_iter().fold(Failure::from(error), Failure::help))
    }
}
