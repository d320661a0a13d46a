//! The worker's side of the multi-process mediator.

use std::io::{self, Read, Write};

use super::wire::{Inbox, Message, Pollable};
use super::{Engine, Snapshot};
use crate::activator::{Share, members};
use crate::error::{Error, Result};
use crate::event_handler::{Candidate, Search};
use crate::random::Random;

/// The hidden subcommand that calls [`serve`] on its standard input and output. It logs nothing, and it ignores SIGINT
/// and SIGTERM, which are for the mediator to act on.
pub const WORKER_COMMAND: &str = "worker";

/// Searches for a mediator until it closes the pipe. `build` makes an engine from the mediator's configuration.
pub fn serve(
    requests: impl Read + Pollable,
    mut replies: impl Write,
    build: impl FnOnce(&[u8]) -> Result<Engine>,
) -> Result<()> {
    let mut inbox = Inbox::new(requests);
    // The empty message says that this process is ready.
    let Ok(()) = Message::new().send(&mut replies) else { return Ok(()) };
    let Ok(configuration) = inbox.receive().map(<[u8]>::to_vec) else { return Ok(()) };
    let Ok(greeting) = inbox.receive() else { return Ok(()) };
    let (index, count, snapshot): (usize, usize, Snapshot) =
        serde_json::from_slice(greeting).map_err(|cause| Error::Run(format!("a worker got no state: {cause}")))?;
    let mut engine = build(&configuration)?;
    engine.restore(&snapshot)?;
    let mut reply = Message::new();
    while answer(&mut engine, Share { index, count }, &mut inbox, &mut reply).is_ok()
        && reply.send(&mut replies).is_ok()
    {}
    Ok(())
}

fn answer(
    engine: &mut Engine,
    share: Share,
    inbox: &mut Inbox<impl Read + Pollable>,
    reply: &mut Message,
) -> io::Result<()> {
    inbox.receive()?;
    while let Some((time, change)) = inbox.take_change(&mut engine.out) {
        engine.advance(time);
        engine.apply(change);
    }
    let [tags, horizon, seed] = inbox.take().ok_or(io::ErrorKind::InvalidData)?;
    let mut random = Random::new(seed ^ share.index as u64);
    let best = Candidate { tag: 0, time: f64::from_bits(horizon), target: Candidate::PAUSE, violated: false };
    let mut search =
        Search { state: &engine.state, caches: &engine.caches, random: &mut random, best, tag: 0, unconfirmed: 0 };
    members(tags).for_each(|tag| engine.handlers.counts[tag].unconfirmed = 0);
    engine.handlers.ask(&mut search, tags, share);
    let found = search.best;
    reply.clear();
    reply.put(&[found.tag as u64, if found == best { f64::INFINITY } else { found.time }.to_bits()]);
    reply.put(&[found.target.into(), found.violated.into()]);
    members(tags).for_each(|tag| reply.put(&[tag as u64, engine.handlers.counts[tag].unconfirmed]));
    Ok(())
}
