//! The examples, commands and links of the README and docs/.

mod pages;
mod walk;

use std::process::Command;

use crate::support::plugins::with_samples;
use crate::support::{Place, Running, root};
use pages::{Page, arguments};
use walk::Walk;

#[test]
fn the_readme_and_the_tutorial_can_be_followed() {
    Walk::through(&Page::named("README.md"));
    Walk::through(&Page::named("docs/tutorial.md"));
}

#[test]
fn every_other_transcript_is_what_tenon_shows() {
    for mut page in Page::all().into_iter().filter(|page| !page.path.ends_with("tutorial.md")) {
        page.blocks.retain(|block| block.language == "console" || block.language == "ron");
        if page.texts("console").count() > 0 {
            Walk::through(&page);
        }
    }
}

/// Those that are files are solved where their page is followed.
#[test]
fn every_model_has_a_solution() {
    let blocks = Page::all().into_iter().flat_map(|page| page.blocks);
    let is_model = |text: &str| text.lines().any(|line| line.starts_with("Model("));
    let models: Vec<_> =
        blocks.filter(|it| it.language == "ron" && it.file().is_none() && is_model(&it.text)).collect();
    assert!(!models.is_empty());
    for model in models {
        let place = Place::with(&model.text);
        let ran = Running::new(with_samples(&mut place.command("solve m.ron --solution-limit 1"))).finish();
        assert_eq!(ran.status, Some(0), "{}\n{}", model.text, ran.stderr);
    }
}

#[test]
fn every_command_line_is_one_that_tenon_takes() {
    let (place, pages) = (Place::new(), Page::all());
    let lines = pages.iter().flat_map(|page| page.texts("sh")).flat_map(str::lines);
    let commands: Vec<_> = lines.filter_map(arguments).collect();
    assert!(commands.len() > 10);
    for words in commands {
        // The arguments before `--help` are parsed, and nothing is done.
        Running::new(place.command("").args(&words).arg("--help")).finish().exits(0);
    }
}

#[test]
fn every_command_and_flag_of_solve_is_in_the_manual() {
    let (place, page) = (Place::new(), Page::named("docs/command-line.md").prose);
    let help = place.run("--help").stdout;
    let commands =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).map_while(|line| line.split_whitespace().next());
    let flags = place.run("watch -h").stdout;
    let flags = flags.lines().filter_map(|line| line.split([' ', '[']).find(|word| !word.is_empty()));
    let terms = commands
        .map(|name| format!("`tenon {name}"))
        .chain(flags.filter(|word| word.starts_with("--")).map(|flag| format!("`{flag}")));
    let missing: Vec<_> = terms.filter(|term| !page.contains(term)).collect();
    assert_eq!(missing, ["`tenon help"]);
}

#[test]
fn both_data_files_say_what_the_manual_claims() {
    let (page, place) = (Page::named("docs/data.md"), Place::new());
    place.write(
        "m.ron",
        r#"Model(params: {"fee": None, "cost": None, "arcs": None}, vars: {"x": Int("{cost[0, 'south']}")})"#,
    );
    for language in ["ron", "json"] {
        place.write(&format!("d.{language}"), page.texts(language).next().unwrap());
        place.run(&format!("solve m.ron --data d.{language}")).exits(0).shows(&["x = 7\n"]);
    }
}

#[test]
#[ignore = "needs minizinc"]
fn the_minizinc_model_has_a_solution() {
    let place = Place::new();
    place.run("minizinc solvers").exits(0);
    let declared = Running::new(with_samples(&mut place.command("minizinc --declare basics"))).finish().exits(0);
    place.write("basics.mzn", declared.stdout);
    place.write("m.mzn", Page::named("docs/minizinc.md").texts("minizinc").next().unwrap());
    let mut minizinc = Command::new("minizinc");
    minizinc.args(["--solver", "solvers/tenon.msc", "m.mzn"]).current_dir(place.path(""));
    Running::new(with_samples(&mut minizinc)).finish().exits(0).shows(&["x = [", "----------"]);
}

#[test]
fn every_link_leads_somewhere_and_the_readme_leads_to_every_page() {
    let mut broken = Vec::new();
    for page in Page::all() {
        for link in page.links().filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').map_or((link, None), |(file, anchor)| (file, Some(anchor)));
            let target = if file.is_empty() { page.path.clone() } else { page.path.with_file_name(file) };
            if !target.exists() || anchor.is_some_and(|anchor| !Page::read(target).has_anchor(anchor)) {
                broken.push(format!("{}: {link}", page.path.display()));
            }
        }
    }
    let readme = Page::named("README.md");
    let is_listed = |page: &Page| page.path == readme.path || readme.links().any(|link| root().join(link) == page.path);
    broken.extend(
        Page::all().iter().filter(|page| !is_listed(page)).map(|page| format!("{:?} is not listed", page.path)),
    );
    assert_eq!(broken, [""; 0]);
}
