//! Messages between a mediator and its workers: a length, then that many bytes.

use std::io::{self, Read, Write};
use std::time::{Duration, Instant};

use super::engine::Change;
use crate::geometry::Vector;
use crate::state::{Active, OutState, TreeStateHandler};

/// A sleeping process takes longer to wake than most legs last, so a reader first polls for this long.
const POLLING: Duration = Duration::from_micros(400);

/// A message being written, as little-endian words.
pub struct Message(Vec<u8>);

impl Message {
    pub fn new() -> Self {
        Self(vec![0; 8])
    }

    pub fn of_bytes(bytes: &[u8]) -> Self {
        Self([&[0; 8], bytes].concat())
    }

    pub fn clear(&mut self) {
        self.0.truncate(8);
    }

    pub fn words(&self) -> usize {
        self.0.len() / 8 - 1
    }

    pub fn put(&mut self, words: &[u64]) {
        self.0.extend(words.iter().flat_map(|word| word.to_le_bytes()));
    }

    /// Adds what an event changed, given the state after it.
    pub fn put_change(&mut self, time: f64, change: Change, state: &TreeStateHandler) {
        let (kind, first, second) = match (change, state.active()) {
            (Change::Nothing, _) => (NOTHING, 0, 0),
            (Change::Cell { tag, axis }, _) => (CELL, tag, axis),
            (Change::Motion, Active::Leaf(leaf)) => (LEAF, leaf, 0),
            (Change::Motion, Active::Root(root)) => (ROOT, root, 0),
        };
        self.put(&[kind, time.to_bits(), first as u64, second as u64]);
        self.put(&state.velocity().0.map(f64::to_bits));
    }

    /// Ends the changes.
    pub fn put_end(&mut self) {
        self.put(&[END]);
    }

    pub fn send(&mut self, pipe: &mut impl Write) -> io::Result<()> {
        let length = self.0.len() as u64 - 8;
        self.0[..8].copy_from_slice(&length.to_le_bytes());
        pipe.write_all(&self.0)
    }
}

const END: u64 = 0;
const NOTHING: u64 = 1;
const CELL: u64 = 2;
const LEAF: u64 = 3;
const ROOT: u64 = 4;

/// The reading end of a pipe.
pub struct Inbox<R> {
    pipe: io::BufReader<R>,
    bytes: Vec<u8>,
    taken: usize,
}

impl<R: Read + Pollable> Inbox<R> {
    pub fn new(pipe: R) -> Self {
        Self { pipe: io::BufReader::new(pipe), bytes: Vec::new(), taken: 0 }
    }

    /// Waits for the next message.
    pub fn receive(&mut self) -> io::Result<&[u8]> {
        let started = Instant::now();
        while self.pipe.buffer().is_empty() && !self.pipe.get_ref().is_ready() && started.elapsed() < POLLING {
            std::thread::yield_now();
        }
        let mut length = [0; 8];
        self.pipe.read_exact(&mut length)?;
        let length = u64::from_le_bytes(length);
        self.bytes.clear();
        self.taken = 0;
        if (&mut self.pipe).take(length).read_to_end(&mut self.bytes)? as u64 != length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(&self.bytes)
    }

    /// The next words of the message, unless it is used up.
    pub fn take<const N: usize>(&mut self) -> Option<[u64; N]> {
        let (words, _) = self.bytes.get(self.taken..self.taken + 8 * N)?.as_chunks();
        self.taken += 8 * N;
        Some(std::array::from_fn(|index| u64::from_le_bytes(words[index])))
    }

    /// The next change and its time, unless they are at an end. A change of motion is put into `out`.
    pub fn take_change(&mut self, out: &mut OutState) -> Option<(f64, Change)> {
        let [kind] = self.take().filter(|&[kind]| kind != END)?;
        let [time, first, second, velocity @ ..] = self.take::<7>()?;
        let (first, velocity) = (first as usize, Vector(velocity.map(f64::from_bits)));
        let change = match kind {
            CELL => Change::Cell { tag: first, axis: second as usize },
            LEAF | ROOT => {
                (out.active, out.velocity) =
                    (if kind == LEAF { Active::Leaf(first) } else { Active::Root(first) }, velocity);
                // A worker only searches, so it needs no velocity but the active leaf's.
                out.new_velocities.clear();
                out.new_velocities.push((first, velocity));
                Change::Motion
            }
            _ => Change::Nothing,
        };
        Some((f64::from_bits(time), change))
    }
}

pub trait Pollable {
    /// Whether reading would not wait.
    fn is_ready(&self) -> bool;
}

#[cfg(unix)]
impl<P: std::os::fd::AsFd> Pollable for P {
    fn is_ready(&self) -> bool {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        poll(&mut [PollFd::new(self, PollFlags::IN)], Some(&Timespec::default())) != Ok(0)
    }
}

#[cfg(not(unix))]
impl<P> Pollable for P {
    fn is_ready(&self) -> bool {
        true
    }
}
