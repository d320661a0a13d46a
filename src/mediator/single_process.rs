//! The mediator that does everything itself.

use super::engine::{Handlers, Team};
use super::{Engine, Mediator, Status};
use crate::activator::{Share, Tags};
use crate::error::Result;
use crate::event_handler::Search;
use crate::input_output::Recorder;

pub struct SingleProcessMediator(pub Engine);

struct Alone;

impl Team for Alone {
    #[inline(always)]
    fn search(&mut self, handlers: &mut Handlers, search: &mut Search, tags: Tags) -> Result<()> {
        handlers.ask(search, tags, Share::WHOLE);
        Ok(())
    }
}

impl Mediator for SingleProcessMediator {
    fn run(&mut self, recorder: &mut dyn Recorder) -> Result<Status> {
        self.0.run(&mut Alone, recorder)
    }

    fn engine(&self) -> &Engine {
        &self.0
    }

    fn engine_mut(&mut self) -> &mut Engine {
        &mut self.0
    }
}
