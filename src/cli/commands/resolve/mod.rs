mod expect;
mod watch;

use std::path::PathBuf;

use simfirst::merge::Resolved;
use simfirst::mo::Severity;
use simfirst::mo::write::{TndsStyle, tnds};
use simfirst::{Mo, report};

use crate::connect::{PolicyArg, Sources};
use crate::failure::{Failure, Outcome, findings};
use crate::{output, table};

/// Print the configuration that the device must use, and where each value comes from
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst resolve --card usim.card --me me.db --conflicts")]
pub(crate) struct Args {
    /// Only this MO. May be repeated
    #[arg(long, value_name = "NAME")]
    mo: Vec<Mo>,

    #[command(flatten)]
    policy: PolicyArg,

    /// JSON and TNDS are for programs, and mask only the keys of ProSe
    #[arg(long, default_value = "table")]
    format: Format,

    /// In the table and in JSON, show only where the USIM overrides the ME
    #[arg(long)]
    conflicts: bool,

    /// Exit with status 1 if there is any warning or error
    #[arg(long)]
    strict: bool,

    /// List the required leaves that are missing, and not one line for each object
    #[arg(long, short)]
    verbose: bool,

    /// Compare with an expected result, print the differences, and exit with status 1 if there are
    /// any
    ///
    /// The JSON of this command is compared whole. Without its `diagnostics` and `apdus`, or given
    /// a configuration file, only the parameters that it lists are.
    #[arg(long, value_name = "FILE", conflicts_with_all = ["watch", "format", "conflicts"])]
    expect: Option<PathBuf>,

    /// Also report that comparison as JUnit XML
    #[arg(long, value_name = "FILE", requires = "expect")]
    junit: Option<PathBuf>,

    /// Go on, and report what changes when the store does or a card is removed, inserted or swapped
    #[arg(long, conflicts_with_all = ["strict", "fault", "force"])]
    #[arg(conflicts_with_all = ["trace", "trace_pcap", "trace_json"])]
    watch: bool,

    #[command(flatten)]
    sources: Sources,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Table,
    Json,
    Tnds,
    /// One page with everything in it, to attach to a ticket
    Html,
    /// The areas, for a map
    Geojson,
}

pub(crate) fn run(args: Args) -> Outcome {
    let options = args.sources.options(&args.mo, args.policy.policy);
    match args.format {
        Format::Table | Format::Json if args.watch => {
            return watch::run(
                args.sources.watch(options)?,
                args.format == Format::Json,
                args.conflicts,
            );
        }
        _ if args.watch => return Err(Failure::input("--watch prints a table or JSON")),
        _ => {}
    }
    if args.conflicts && matches!(args.format, Format::Tnds | Format::Html | Format::Geojson) {
        output::say(Severity::Warning, "--conflicts is for the table and JSON, and is ignored");
    }
    if let Some(path) = &args.expect {
        return expect::run(path, args.junit.as_deref(), args.strict, || {
            Ok(args.sources.read(&options)?.resolve(&options))
        });
    }
    let config = match args.format {
        Format::Html => {
            let (sides, sources) = args.sources.read_and_describe(&options)?;
            let (page, config) = report::html(sides, &options, sources, output::secrets());
            output::print_data(page.as_bytes()).map(|()| config)?
        }
        _ => args.sources.resolve(&options)?,
    };
    match args.format {
        Format::Html => {}
        Format::Geojson => output::print_json(&config.to_geojson())?,
        Format::Table => output::print_table(&table::render(&config, args.conflicts))?,
        Format::Json => {
            let mut json = Vec::new();
            if args.conflicts {
                config.write_conflicts_json(&mut json)?;
            } else {
                config.write_json(&mut json)?;
            }
            output::print_data(&json)?;
        }
        Format::Tnds => {
            let objects: Vec<_> = config.objects.iter().map(Resolved::to_object).collect();
            output::print_data(tnds(&objects, TndsStyle::Full).as_bytes())?;
        }
    }
    // The JSON has them all, but an error should not depend on someone reading it.
    output::diagnostics(
        config.diagnostics.iter().filter(|found| args.format != Format::Json || found.is_error()),
        args.verbose,
    );
    let has_warning = config.diagnostics.iter().any(|found| found.severity() >= Severity::Warning);
    // The process ends here, which frees the nodes faster than dropping each would.
    std::mem::forget(config);
    findings(args.strict && has_warning)
}
