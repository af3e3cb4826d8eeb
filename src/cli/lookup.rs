//! The path of a node as a user gives it, and what may have been meant by a wrong one.

use simfirst::Mo;
use simfirst::mo::NodeDef;

use crate::failure::Failure;

const MOST_SUGGESTED: usize = 8;

pub(crate) fn node_at(mo: Mo, path: &str) -> Result<&'static NodeDef, Failure> {
    mo.root().at(path).map_err(|error| {
        let mut failure = Failure::input(error);
        let mut found = mo.paths_ending(path);
        found.sort_by_key(|found| found.path.matches('/').count());
        for found in found.iter().take(MOST_SUGGESTED) {
            failure = failure.help(format!("did you mean {}?", found.path));
        }
        if found.len() > MOST_SUGGESTED {
            let (more, end) =
                (found.len() - MOST_SUGGESTED, path.rsplit('/').next().unwrap_or(path));
            return failure.help(format!("`simfirst schema {mo} --search {end}` has {more} more"));
        }
        failure.help(format!("`simfirst schema {mo}` lists the nodes"))
    })
}
