//! Which files of one name are independent replicas: those of the same conditions, and of different seeds.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::header::{Conditions, Header};
use super::read::Beginning;
use crate::error::Result;

/// Files whose samples are pooled.
#[derive(Clone, Debug)]
pub struct Group {
    pub name: String,
    pub files: Vec<PathBuf>,
    /// The conditions that set it apart from other groups of its name, in words.
    pub distinction: String,
}

impl Group {
    /// The pool's name, or the path of its only file, with what tells it from others of that name.
    pub fn title(&self) -> String {
        let suffix = if self.distinction.is_empty() { String::new() } else { format!(" at {}", self.distinction) };
        match &self.files[..] {
            [only] => format!("{}{suffix}", only.display()),
            files => format!("{}{suffix} ({} files pooled as replicas)", self.name, files.len()),
        }
    }

    /// Its name without folders and extension.
    pub fn stem(&self) -> String {
        Path::new(&self.name).file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }
}

struct Member {
    path: PathBuf,
    header: Header,
    signature: Option<u32>,
    size: u64,
}

impl Member {
    fn of(path: PathBuf) -> Result<Self> {
        // A pipe can be read only once.
        let beginning = if path.is_file() { Beginning::of(&path)? } else { Beginning::default() };
        let size = path.metadata().map_or(0, |found| found.len());
        Ok(Self { signature: beginning.signature(), header: beginning.header, path, size })
    }

    /// Its conditions and the quantities that it holds, or nothing if its header names no condition.
    fn kind(&self) -> Conditions {
        let mut kind = self.header.conditions.clone();
        kind.extend((!kind.is_empty()).then(|| ("columns".to_owned(), self.header.names.join(" "))));
        kind
    }

    /// What it cannot share with an independent chain, in words.
    fn marks(&self) -> impl Iterator<Item = String> {
        let Header { run_id, seed, replica, .. } = &self.header;
        let replica = if *replica > 0 { format!(" and the replica number {replica}") } else { String::new() };
        let seed = seed.as_ref().map(|seed| format!("the seed {seed}{replica}"));
        let run = run_id.as_ref().map(|run_id| format!("the run {run_id}"));
        let start = self.signature.map(|checksum| format!("its first samples (checksum {checksum:08x})"));
        [seed, run, start].into_iter().flatten()
    }
}

/// Splits files of one name by their conditions, unless `pool` forbids that, and leaves out those that repeat another.
pub fn sort_out(name: &str, files: Vec<PathBuf>, pool: bool) -> Result<Vec<Group>> {
    if files.len() == 1 {
        return Ok(vec![Group { name: name.to_owned(), files, distinction: String::new() }]);
    }
    let members = files.into_iter().map(Member::of).collect::<Result<Vec<_>>>()?;
    let mut known = members.iter().map(Member::kind).filter(|kind| !kind.is_empty());
    // A file that names no conditions joins the others, unless these differ among themselves.
    let only = known.next().filter(|first| known.all(|kind| kind == *first)).unwrap_or_default();
    let mut sets: Vec<(Conditions, Vec<Member>)> = Vec::new();
    for member in members {
        let kind = Some(member.kind()).filter(|kind| !kind.is_empty()).unwrap_or_else(|| only.clone());
        match sets.iter_mut().find(|(other, _)| *other == kind) {
            Some((_, set)) => set.push(member),
            None => sets.push((kind, vec![member])),
        }
    }
    let named = || sets.iter().map(|(kind, _)| kind).filter(|kind| !kind.is_empty());
    let varies = |key: &String, value: &String| named().any(|kind| kind.get(key) != Some(value));
    let describe = |kind: &Conditions| {
        let differences = kind.iter().filter(|(key, value)| varies(key, value));
        let words: Vec<_> = differences.map(|(key, value)| format!("{key} = {value}")).collect();
        if words.is_empty() && sets.len() > 1 { "other conditions".to_owned() } else { words.join(", ") }
    };
    let group = |(kind, set): &(Conditions, Vec<Member>)| Group {
        name: name.to_owned(),
        files: without_repeats(set),
        distinction: describe(kind),
    };
    let groups: Vec<Group> = sets.iter().map(group).collect();
    if let [first, second, ..] = &groups[..] {
        let [first, second] = [first, second].map(|one| format!("{} ({})", one.files[0].display(), one.distinction));
        let outcome = if pool { "but --pool mixes their samples" } else { "so they are analysed apart" };
        log::warn!("{first} and {second} are no replicas of one another, {outcome}");
    }
    if pool {
        let files = groups.into_iter().flat_map(|group| group.files).collect();
        return Ok(vec![Group { name: name.to_owned(), files, distinction: String::new() }]);
    }
    Ok(groups)
}

/// Of the files of one chain, only the largest stays. Counting a chain twice would shrink the error for nothing.
fn without_repeats(members: &[Member]) -> Vec<PathBuf> {
    let mut by_size: Vec<usize> = (0..members.len()).collect();
    by_size.sort_by_key(|&index| std::cmp::Reverse(members[index].size));
    let mut owners: HashMap<String, &Member> = HashMap::new();
    by_size.retain(|&index| {
        let member = &members[index];
        let shared = member.marks().find_map(|mark| Some((*owners.get(&mark)?, mark)));
        match &shared {
            Some((owner, mark)) => log::warn!(
                "left out {}, which shares {mark} with {} and so is no independent replica; give each run its own seed",
                member.path.display(),
                owner.path.display()
            ),
            None => owners.extend(member.marks().map(|mark| (mark, member))),
        }
        shared.is_none()
    });
    by_size.sort_unstable();
    by_size.into_iter().map(|index| members[index].path.clone()).collect()
}
