//! Notices when the contents of some files change.
//!
//! Editors save by renaming, linkers write in pieces, and reading a file is an event too. So events only say
//! when to look: what counts is that the hashes differ, and have stopped changing.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant, SystemTime};

use notify::{Event, RecommendedWatcher, RecursiveMode, Watcher};
use tenon_loader::{Crate, Digest};

use crate::terminal;

/// How long files must stay the same before their change counts.
const QUIET: Duration = Duration::from_millis(40);
/// How often to look when no event comes. There is none when a folder further up is renamed, for one.
const SAFETY_NET: Duration = Duration::from_secs(2);
/// How often to look when the system cannot send events.
const FALLBACK: Duration = Duration::from_millis(200);
/// The coarsest clock of a file system. A file younger than this may change and keep its time.
const CLOCK_GRAIN: Duration = Duration::from_secs(2);

type Snapshot = BTreeMap<PathBuf, Option<Digest>>;

pub struct Files {
    paths: Vec<PathBuf>,
    crates: Vec<Crate>,
    /// The contents when a change was last reported, or when the file was first followed.
    known: Snapshot,
    /// Different contents, and since when they have been so.
    pending: Option<(Snapshot, Instant)>,
    /// The hashes of files that need not be read again while their metadata stays the same.
    settled: HashMap<PathBuf, ([i64; 6], Option<Digest>)>,
    watcher: Option<RecommendedWatcher>,
    watched: BTreeSet<PathBuf>,
    stirred: Arc<AtomicBool>,
    interval: Duration,
    looked: Instant,
}

impl Files {
    /// With `poll`, it asks for no events and looks at that interval.
    pub fn new(poll: Option<Duration>) -> Self {
        let mut this = Self {
            paths: Vec::new(),
            crates: Vec::new(),
            known: Snapshot::new(),
            pending: None,
            settled: HashMap::new(),
            watcher: None,
            watched: BTreeSet::new(),
            stirred: Arc::default(),
            interval: poll.unwrap_or(SAFETY_NET),
            looked: Instant::now(),
        };
        let stirred = this.stirred.clone();
        let on_event = move |event: notify::Result<Event>| {
            stirred.fetch_or(!event.is_ok_and(|event| event.kind.is_access()), SeqCst);
        };
        if poll.is_none() {
            this.watcher = notify::recommended_watcher(on_event).map_err(|cause| this.fall_back(&cause)).ok();
        }
        this
    }

    /// Follows `paths`, which need not exist, and the sources of `crates`, and nothing else. Call it
    /// before reading them.
    pub fn follow(&mut self, paths: Vec<PathBuf>, crates: Vec<Crate>) {
        (self.paths, self.crates) = (paths, crates);
        let mut now = self.look();
        now.iter_mut().for_each(|(path, digest)| *digest = self.known.get(path).copied().unwrap_or(*digest));
        self.known = now;
    }

    /// The hash that a followed file is known to have.
    pub fn digest(&self, path: &Path) -> Option<Digest> {
        self.known.get(path).copied().flatten()
    }

    /// A file that has changed since the last such answer. It does not wait.
    pub fn changed(&mut self) -> Option<PathBuf> {
        let is_quiet = self.pending.as_ref().is_some_and(|(_, since)| since.elapsed() >= QUIET);
        if !self.stirred.swap(false, SeqCst) && !is_quiet && self.looked.elapsed() < self.interval {
            return None;
        }
        self.looked = Instant::now();
        let (now, pending) = (self.look(), self.pending.take());
        let changed = now.keys().chain(self.known.keys()).find(|&path| now.get(path) != self.known.get(path))?.clone();
        self.pending = match pending.filter(|(contents, _)| *contents == now) {
            Some(_) if is_quiet => {
                self.known = now;
                return Some(changed);
            }
            pending => pending.or(Some((now, Instant::now()))),
        };
        None
    }

    fn look(&mut self) -> Snapshot {
        let paths: BTreeSet<_> =
            self.paths.iter().cloned().chain(self.crates.iter().flat_map(Crate::sources)).collect();
        self.watch_folders(&paths);
        self.settled.retain(|path, _| paths.contains(path));
        paths.into_iter().map(|path| (path.clone(), self.hash(path))).collect()
    }

    fn hash(&mut self, path: PathBuf) -> Option<Digest> {
        let file = fs::metadata(&path).ok()?;
        let mark =
            [file.ino() as i64, file.len() as i64, file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec()];
        if let Some((_, digest)) = self.settled.get(&path).filter(|(known, _)| *known == mark) {
            return *digest;
        }
        let touched = SystemTime::UNIX_EPOCH + Duration::from_secs(file.ctime().unsigned_abs() + 1);
        let is_settled = file.is_file() && touched.elapsed().is_ok_and(|age| age > CLOCK_GRAIN);
        let digest = Digest::of_path(&path);
        if is_settled {
            self.settled.insert(path, (mark, digest));
        }
        digest
    }

    /// Watches the nearest folder that exists above each path, and above what it links to.
    fn watch_folders(&mut self, paths: &BTreeSet<PathBuf>) {
        let Some(watcher) = &mut self.watcher else { return };
        let ends = paths.iter().flat_map(|path| [std::path::absolute(path), path.canonicalize()]).flatten();
        let parents: BTreeSet<_> = ends.filter_map(|path| path.parent().map(Path::to_owned)).collect();
        let nearest = |parent: &PathBuf| parent.ancestors().find_map(|folder| folder.canonicalize().ok());
        let folders: BTreeSet<_> = parents.iter().filter_map(nearest).collect();
        for folder in self.watched.difference(&folders) {
            let _ = watcher.unwatch(folder);
        }
        // A folder that is watched already may have been made anew, and one may be gone again by now.
        let watch =
            |folder: &PathBuf| watcher.watch(folder, RecursiveMode::NonRecursive).err().filter(|_| folder.exists());
        match folders.iter().find_map(watch) {
            Some(cause) => self.fall_back(&cause),
            None => self.watched = folders,
        }
    }

    fn fall_back(&mut self, cause: &notify::Error) {
        terminal::warning(&format!("cannot listen for changes: {cause}\npolling instead"));
        (self.watcher, self.interval) = (None, FALLBACK);
    }
}
