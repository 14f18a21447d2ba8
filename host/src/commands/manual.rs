//! `tenon completions` and `tenon man`, both made from the definition of the command line.

use std::fs;
use std::io::{self, Write};

use clap::CommandFactory;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use crate::args::{Cli, CompletionsArgs, EXIT_STATUSES, ManArgs};
use crate::failure::{Exit, Failure, Result};
use crate::result::destination::{Destination, starts_with};
use crate::terminal::{self, Stdout};

const MARK: &str = ".\\\" Written by `tenon man`, which may replace any file that begins like this.\n";

const ENVIRONMENT: [(&str, &str); 4] = [
    ("TENON_TARGET_DIR", "The folder in which plugins are built, in place of target/ in the plugins folder."),
    ("CARGO", "The program that builds them."),
    ("NO_COLOR", "Turns colours off."),
    ("tenon_options", "The options of a solve under AMPL."),
];

const EXAMPLES: [(&str, &str); 3] = [
    ("tenon solve plan.ron --time-limit 30s --report plan.html", "Solve a model, and draw its schedule."),
    ("tenon explain plan.ron", "Find out why it has no solution."),
    ("tenon new radio && tenon watch plugins/radio/model.ron", "Write a plugin, and solve again at each change."),
];

pub fn completions(args: &CompletionsArgs) -> Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "tenon", &mut script);
    Stdout::take(false)?.write(|out| out.write_all(&script)).map(|_| Exit::Success)
}

pub fn man(args: &ManArgs) -> Result<Exit> {
    let mut tenon = Cli::command().disable_help_subcommand(true).after_help(None);
    tenon.build();
    let Some(folder) = &args.folder else {
        return Stdout::take(false)?.write(|out| page(out, &tenon)).map(|_| Exit::Success);
    };
    fs::create_dir_all(folder)
        .map_err(|cause| Failure::Input(format!("cannot create `{}`: {cause}", folder.display())))?;
    let commands: Vec<_> = [&tenon].into_iter().chain(tenon.get_subcommands()).collect();
    let file = |command: &&clap::Command| {
        let path = folder.join(Man::new((*command).clone()).get_filename());
        let file = Destination { path, noun: "man page", is_ours: |file| starts_with(file, MARK) };
        file.try_out().map(|()| file)
    };
    for (file, command) in commands.iter().map(file).collect::<Result<Vec<_>>>()?.iter().zip(&commands) {
        file.replace(|out| page(out, command))?;
    }
    terminal::status(&format!("wrote {} pages in `{}`", commands.len(), folder.display()));
    Ok(Exit::Success)
}

fn page(out: &mut dyn Write, command: &clap::Command) -> io::Result<()> {
    out.write_all(MARK.as_bytes())?;
    let source = concat!("Tenon ", env!("CARGO_PKG_VERSION"));
    Man::new(command.clone().after_help(None)).source(source).manual("Tenon Manual").render(out)?;
    let mut rest = Roff::new();
    rest.control("SH", ["EXIT STATUS"]).text([roman(EXIT_STATUSES.trim_start_matches("Exit status: "))]);
    if !command.has_subcommands() {
        return rest.control("SH", ["SEE ALSO"]).text([bold("tenon"), roman("(1)")]).to_writer(out);
    }
    for (title, entries) in [("ENVIRONMENT", &ENVIRONMENT[..]), ("EXAMPLES", &EXAMPLES)] {
        rest.control("SH", [title]);
        for &(term, meaning) in entries {
            rest.control("TP", []).text([bold(term)]).text([roman(meaning)]);
        }
    }
    let manual =
        "The manual is docs/ in Tenon's sources, and share/tenon/docs/ in its package. Begin with tutorial.md.";
    rest.control("SH", ["SEE ALSO"]).text([roman(manual)]).to_writer(out)
}
