//! Reading a child's standard output and error side by side, and never blocking on either.

use super::outcome::Finished;
use crate::read::text;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::process::{Child, ExitStatus};

/// So that a timeout or a shutdown is noticed soon, though the child prints nothing.
const LONGEST_POLL: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 50_000_000,
};

pub struct Pipes {
    stdout: Pipe,
    stderr: Pipe,
}

pub struct Pipe {
    /// `None` once the child has closed it.
    file: Option<File>,
    bytes: Vec<u8>,
}

impl Pipes {
    pub fn of(child: &mut Child) -> Self {
        Self {
            stdout: Pipe::new(child.stdout.take().map(OwnedFd::from)),
            stderr: Pipe::new(child.stderr.take().map(OwnedFd::from)),
        }
    }

    /// Waits a moment for a pipe that can be read without blocking.
    pub fn poll(&mut self) -> io::Result<Option<&mut Pipe>> {
        if self.are_closed() {
            return Ok(None);
        }

        let pipes = [&mut self.stderr, &mut self.stdout];
        let files = pipes.iter().filter_map(|pipe| pipe.file.as_ref());
        let mut watched: Vec<PollFd> = files.map(|file| PollFd::new(file, PollFlags::IN)).collect();
        poll(&mut watched, Some(&LONGEST_POLL))?;

        let ready = watched.iter().position(|file| !file.revents().is_empty());
        let mut open = pipes.into_iter().filter(|pipe| pipe.file.is_some());
        Ok(ready.and_then(|index| open.nth(index)))
    }

    pub fn are_closed(&self) -> bool {
        self.stdout.file.is_none() && self.stderr.file.is_none()
    }

    pub fn bytes_read(&self) -> usize {
        self.stdout.bytes.len() + self.stderr.bytes.len()
    }

    pub fn finish(self, status: ExitStatus) -> Finished {
        Finished {
            status,
            stdout: text::decode(&self.stdout.bytes),
            stderr: text::decode(&self.stderr.bytes),
        }
    }
}

impl Pipe {
    fn new(descriptor: Option<OwnedFd>) -> Self {
        Self {
            file: descriptor.map(File::from),
            bytes: Vec::new(),
        }
    }

    pub fn read_some(&mut self) -> io::Result<()> {
        let Some(file) = &mut self.file else {
            return Ok(());
        };
        let mut chunk = [0; 8192];
        match file.read(&mut chunk)? {
            0 => self.file = None,
            count => self.bytes.extend_from_slice(&chunk[..count]),
        }
        Ok(())
    }
}
