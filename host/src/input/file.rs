//! A file that can be read from its start any number of times, even if it is a pipe.

use std::fs::File;
use std::io::{Cursor, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::base::error::InputError;
use crate::base::text::size;

const MAX_FILE: u64 = 64 << 30;
/// A pipe cannot be read twice, so it is held in memory.
const MAX_PIPE: u64 = 64 << 20;

pub type Reader = Box<dyn Read + Send>;

#[derive(Debug, Clone)]
pub struct InputFile {
    path: PathBuf,
    content: Content,
}

#[derive(Debug, Clone)]
enum Content {
    /// The length is that at opening, so that a log still being written reads the same each time.
    OnDisk {
        length: u64,
    },
    InMemory(SharedBytes),
}

#[derive(Debug, Clone)]
struct SharedBytes(Arc<Vec<u8>>);

impl AsRef<[u8]> for SharedBytes {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl InputFile {
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let failed = |error| InputError::io(path, &error);
        let too_large = |kind: &str, limit| {
            InputError::new(format!("the {kind} is over the limit of {}", size(limit)))
                .in_file(path)
        };
        let file = File::open(path).map_err(failed)?;
        let metadata = file.metadata().map_err(failed)?;
        // Files under /sys and /proc claim to be empty.
        if metadata.is_file() && metadata.len() > 0 {
            if metadata.len() > MAX_FILE {
                return Err(too_large("file", MAX_FILE).cure("split it"));
            }
            let content = Content::OnDisk { length: metadata.len() };
            return Ok(Self { path: path.to_owned(), content });
        }
        let mut bytes = Vec::new();
        if file.take(MAX_PIPE + 1).read_to_end(&mut bytes).map_err(failed)? as u64 > MAX_PIPE {
            return Err(too_large("stream", MAX_PIPE).cure("save it to a file first"));
        }
        Ok(Self::in_memory(path, bytes))
    }

    pub fn in_memory(path: &Path, bytes: Vec<u8>) -> Self {
        Self { path: path.to_owned(), content: Content::InMemory(SharedBytes(Arc::new(bytes))) }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Starts at the first byte.
    pub fn reader(&self) -> Result<Reader, InputError> {
        match &self.content {
            Content::InMemory(bytes) => Ok(Box::new(Cursor::new(bytes.clone()))),
            Content::OnDisk { length } => {
                // On some systems, opening /dev/stdin again keeps the old position.
                let file = File::open(&self.path).and_then(|mut file| file.rewind().map(|()| file));
                Ok(Box::new(
                    file.map_err(|error| InputError::io(&self.path, &error))?.take(*length),
                ))
            }
        }
    }

    /// The first `length` bytes, or all of a shorter file.
    pub fn head(&self, length: u64) -> Result<Vec<u8>, InputError> {
        let mut bytes = Vec::new();
        let read = self.reader()?.take(length).read_to_end(&mut bytes);
        read.map_err(|error| InputError::io(&self.path, &error))?;
        Ok(bytes)
    }
}
