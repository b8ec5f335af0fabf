//! A file read through a mapping, which spares the copy that is half the cost of replaying a binary trace.

use std::fs::File;
use std::io::{self, BufRead, Read};

use memmap2::{Advice, Mmap, MmapOptions};

use crate::source::Position;

/// How much is mapped at a time, since mapped pages count as our memory. It is a multiple of a huge page.
const WINDOW: u64 = 6 << 20;

/// The bytes of a file, from its start.
pub(crate) struct Mapped {
    file: File,
    window: Mmap,
    /// Where the window starts in the file, and how much of it has been read.
    start: u64,
    consumed: usize,
    position: Position,
}

impl Mapped {
    /// Reports to `position` how far it has come. It is none if `file` is empty or cannot be mapped, as a pipe cannot.
    pub fn new(file: File, position: Position) -> Option<Self> {
        Some(Self { window: window(&file, 0).ok()??, file, start: 0, consumed: 0, position })
    }
}

/// The part of `file` from `start` on, unless it now ends there.
fn window(file: &File, start: u64) -> io::Result<Option<Mmap>> {
    match file.metadata()?.len().checked_sub(start) {
        None => Err(io::Error::other("the file was cut short while it was being read")),
        Some(0) => Ok(None),
        Some(rest) => {
            // SAFETY: another program may change the file meanwhile, but records are copied out once and any bytes
            // make a valid one. `Options::map_files` says what happens if the file shrinks.
            let window = unsafe { MmapOptions::new().offset(start).len(rest.min(WINDOW) as usize).map(file) }?;
            // Without the advice, a file that is not cached is only slower to read.
            let _ = window.advise(Advice::Sequential);
            Ok(Some(window))
        }
    }
}

impl BufRead for Mapped {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let next = self.start + self.consumed as u64;
        if self.consumed == self.window.len()
            && let Some(window) = window(&self.file, next)?
        {
            (self.window, self.start, self.consumed) = (window, next, 0);
        }
        Ok(&self.window[self.consumed..])
    }

    fn consume(&mut self, length: usize) {
        self.consumed += length;
        self.position.set(self.start + self.consumed as u64);
    }
}

impl Read for Mapped {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::FileExt;

    use super::*;

    #[test]
    fn it_follows_a_file_that_grows_and_reports_one_that_shrinks() {
        let (file, position) = (tempfile::tempfile().unwrap(), Position::default());
        let bytes: Vec<u8> = (0..WINDOW + 5000).map(|place| (place % 251) as u8).collect();
        file.write_all_at(&bytes[..100], 0).unwrap();
        let (mut mapped, mut read) = (Mapped::new(file.try_clone().unwrap(), position.clone()).unwrap(), Vec::new());
        file.write_all_at(&bytes[100..], 100).unwrap();
        mapped.read_to_end(&mut read).unwrap();
        assert!(read == bytes && position.get() == bytes.len() as u64);
        file.set_len(10).unwrap();
        assert!(mapped.fill_buf().unwrap_err().to_string().contains("cut short"));
    }
}
