//! The mediator that shares the factors of each leg with worker processes.
//!
//! Each worker has a copy of the state. One request a leg carries the events since the last one, the horizon and a
//! seed; the reply is the worker's earliest candidate. Workers keep no random state, so a checkpoint needs nothing from
//! them. They end when their pipe closes, which it does however this process ends.

use std::io;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use super::engine::{Change, Handlers, Team};
use super::wire::{Inbox, Message};
use super::{Engine, Mediator, Status, WORKER_COMMAND};
use crate::activator::{Share, Tags};
use crate::error::{Error, Result};
use crate::event_handler::{Candidate, Cost, Search};
use crate::input_output::Recorder;
use crate::state::TreeStateHandler;

/// Workers that have nothing to search still get the changes once they fill this many words.
const LONGEST_BACKLOG: usize = 4096;

pub struct MultiProcessMediator {
    engine: Engine,
    processes: usize,
    configuration: Vec<u8>,
    /// Started by the first `run`, and again after the engine was changed from outside.
    crew: Option<Crew>,
}

struct Worker {
    process: Child,
    requests: ChildStdin,
    replies: Inbox<ChildStdout>,
}

struct Crew {
    workers: Vec<Worker>,
    /// The changes that the workers have not seen.
    request: Message,
    /// The tags that are shared, and the cheap ones that this process asks beforehand.
    shared: Tags,
    before: Tags,
}

impl MultiProcessMediator {
    /// `processes` counts this one too. From `configuration`, the worker command builds an engine like this one.
    pub fn new(engine: Engine, processes: usize, configuration: Vec<u8>) -> Self {
        Self { engine, processes, configuration, crew: None }
    }

    fn start(&self) -> io::Result<Crew> {
        let handlers = &self.engine.handlers;
        let is_shared = |tag: &&usize| handlers.activator.tagger(**tag).is_shared();
        // An inversion costs the same for any horizon, and shortens the one that the workers are given.
        let is_cheap = |tag: &&usize| !is_shared(tag) && handlers.handlers[**tag].needs().cost <= Cost::Inverted;
        let mut crew = Crew {
            workers: Vec::new(),
            request: Message::new(),
            shared: handlers.order.iter().filter(is_shared).map(|tag| 1 << tag).sum(),
            before: handlers.order.iter().filter(is_cheap).map(|tag| 1 << tag).sum(),
        };
        let snapshot = self.engine.snapshot();
        for index in 1..self.processes {
            // A signal that is meant to stop the run kills a worker that is not yet ready to ignore it.
            let mut worker = Worker::start().or_else(|_| Worker::start()).or_else(|_| Worker::start())?;
            Message::of_bytes(&self.configuration).send(&mut worker.requests)?;
            Message::of_bytes(&serde_json::to_vec(&(index, self.processes, &snapshot))?).send(&mut worker.requests)?;
            crew.workers.push(worker);
        }
        Ok(crew)
    }
}

impl Worker {
    /// Returns once the process has said that it is ready.
    fn start() -> io::Result<Self> {
        let mut command = Command::new(std::env::current_exe()?);
        command.arg(WORKER_COMMAND).stdin(Stdio::piped()).stdout(Stdio::piped());
        // An interrupt from the terminal is for this process, which then stops in good order.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut process = command.spawn()?;
        let (requests, replies) = process.stdin.take().zip(process.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        let mut worker = Self { process, requests, replies: Inbox::new(replies) };
        worker.replies.receive()?;
        Ok(worker)
    }

    fn lost(&mut self, cause: &io::Error) -> Error {
        let _ = self.process.kill();
        let status = self.process.wait().map_or_else(|_| cause.to_string(), |status| status.to_string());
        Error::Run(format!("worker process {} died ({status}); the last checkpoint is still good", self.process.id()))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Both fail only if it is gone already.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

impl Team for Crew {
    fn search(&mut self, handlers: &mut Handlers, search: &mut Search, tags: Tags) -> Result<()> {
        handlers.ask(search, tags & self.before, Share::WHOLE);
        let has_in_states =
            |tag: &usize| handlers.activator.in_states(*tag, search.state, search.caches, Share::WHOLE).is_some();
        let shared: Tags =
            crate::activator::members(tags & self.shared).filter(has_in_states).map(|tag| 1 << tag).sum();
        if shared != 0 || self.request.words() > LONGEST_BACKLOG {
            let seed = if shared != 0 { search.random.bits() } else { 0 };
            self.request.put_end();
            self.request.put(&[shared, search.horizon().to_bits(), seed]);
            for worker in &mut self.workers {
                self.request.send(&mut worker.requests).map_err(|cause| worker.lost(&cause))?;
            }
            self.request.clear();
            handlers.ask(search, shared, Share { index: 0, count: self.workers.len() + 1 });
            for worker in &mut self.workers {
                if let Err(cause) = worker.replies.receive() {
                    return Err(worker.lost(&cause));
                }
                if let Some([tag, time, target, violated]) = worker.replies.take() {
                    let time = f64::from_bits(time);
                    if time < search.horizon() || time.is_nan() {
                        search.best =
                            Candidate { tag: tag as usize, time, target: target as u32, violated: violated != 0 };
                    }
                }
                while let Some([tag, unconfirmed]) = worker.replies.take() {
                    handlers.counts[tag as usize].unconfirmed += unconfirmed;
                }
            }
        }
        handlers.ask(search, tags & !self.before & !self.shared, Share::WHOLE);
        Ok(())
    }

    fn note(&mut self, time: f64, change: Change, state: &TreeStateHandler) {
        self.request.put_change(time, change, state);
    }
}

impl Mediator for MultiProcessMediator {
    fn run(&mut self, recorder: &mut dyn Recorder) -> Result<Status> {
        let crew = match self.crew.take() {
            Some(crew) => crew,
            None => self.start().map_err(|cause| Error::Run(format!("cannot start a worker process: {cause}")))?,
        };
        self.engine.run(self.crew.insert(crew), recorder)
    }

    fn engine(&self) -> &Engine {
        &self.engine
    }

    fn engine_mut(&mut self) -> &mut Engine {
        self.crew = None;
        &mut self.engine
    }
}
