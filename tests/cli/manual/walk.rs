//! Follows a page from top to bottom, as its reader would. docs/testing.md says what each kind of block does.

use std::fs;
use std::path::PathBuf;

use super::pages::{Block, Page, arguments};
use crate::support::{Place, Running, plugins, root};

pub struct Walk {
    /// That of the other tests' plugins, whose compiled dependencies thus serve here too.
    folder: PathBuf,
    watch: Option<Running>,
    /// Files of a plugin that `tenon new` has yet to make.
    early: Vec<(PathBuf, String)>,
}

impl Walk {
    pub fn through(page: &Page) {
        let _lock = plugins::lock("manual");
        let mut this = Self { folder: plugins::folder(), watch: None, early: Vec::new() };
        let _ = fs::remove_file(this.folder.join("models"));
        std::os::unix::fs::symlink(root().join("models"), this.folder.join("models")).unwrap();
        let lines = page.blocks.iter().flat_map(|block| block.text.lines());
        for words in lines.filter_map(arguments).filter(|words| words[0] == "new") {
            let _ = fs::remove_dir_all(this.folder.join("plugins").join(&words[1]));
        }
        page.blocks.iter().for_each(|block| this.follow(block));
        assert!(this.early.is_empty(), "nothing makes {:?}", this.early);
    }

    fn follow(&mut self, block: &Block) {
        if let Some(file) = block.file() {
            self.early.push((self.folder.join(file), block.text.clone()));
            return self.save_files();
        }
        match &*block.language {
            "diff" => self.patch(&block.text),
            "text" => assert_shows(&block.text, &self.next_result()),
            "sh" => block.text.lines().filter_map(arguments).for_each(|words| {
                let shown = self.run(&words);
                assert!(!shown.contains("infeasible") && !shown.contains("unknown"), "{shown}");
            }),
            "console" => {
                let (line, expected) = block.text.split_once('\n').unwrap();
                assert_shows(expected, &self.run(&arguments(line).unwrap()));
            }
            _ => {}
        }
    }

    fn save_files(&mut self) {
        self.early.retain(|(path, text)| fs::write(path, text).is_err());
    }

    fn patch(&self, diff: &str) {
        let (heading, hunks) = diff.split_once('\n').unwrap();
        let path = self.folder.join(heading.strip_prefix("--- ").unwrap());
        let mut text = fs::read_to_string(&path).unwrap();
        for hunk in hunks.split("@@\n") {
            let without =
                |sign| hunk.split_inclusive('\n').filter(move |line| !line.starts_with(sign)).map(|line| &line[1..]);
            let [old, new]: [String; 2] = ['+', '-'].map(|sign| without(sign).collect());
            assert_eq!(text.matches(&old).count(), 1, "{old}");
            text = text.replace(&old, &new);
        }
        // By renaming, so that `watch` never sees half of it.
        let draft = self.folder.join(".draft");
        fs::write(&draft, text).and_then(|()| fs::rename(&draft, path)).unwrap();
    }

    /// What a terminal would show. `watch` is left running.
    fn run(&mut self, words: &[String]) -> String {
        let mut command = Place::new().command("");
        command.args(words).current_dir(&self.folder).env("COLUMNS", "80");
        if matches!(&*words[0], "solve" | "watch" | "explain") {
            command.args(["--layout", "charts"]);
        }
        let running = Running::new(&mut command);
        if words[0] == "watch" {
            self.watch = Some(running);
            return self.next_result();
        }
        let ran = running.finish();
        assert!(matches!(ran.status, Some(0 | 1)) && !ran.stderr.contains("warning"), "{ran:#?}");
        self.save_files();
        ran.stdout
    }

    fn next_result(&self) -> String {
        let watch = self.watch.as_ref().expect("`watch` is running");
        let messages = watch.await_message("waiting for a change");
        assert!(!messages.contains("error") && !messages.contains("warning"), "{messages}");
        let mut shown = String::new();
        while !shown.ends_with(" s)\n") {
            shown += &(watch.line() + "\n");
        }
        shown
    }
}

/// In `expected`, `...` stands for anything. The cost at the end of a result may differ.
#[track_caller]
fn assert_shows(expected: &str, shown: &str) {
    let without_cost = |text: &str| -> String {
        let cut = |line: &str| line.rsplit_once(" (").filter(|_| line.ends_with(" s)")).map(|parts| parts.0.to_owned());
        text.lines().map(|line| cut(line).unwrap_or(line.into()) + "\n").collect()
    };
    let (pattern, text) = (format!("\0{}\0", without_cost(expected)), format!("\0{}\0", without_cost(shown)));
    let find = |rest: &str, part: &str| rest.find(part).map(|at| rest[at + part.len()..].to_owned());
    let found = pattern.replace("...\n", "...").split("...").try_fold(text, |rest, part| find(&rest, part));
    assert!(found.is_some(), "the manual has\n{expected}\nbut Tenon shows\n{shown}");
}
