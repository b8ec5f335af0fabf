//! Opening a trace and reading it in batches.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use shadowclock_sim::{Ids, Packed, Request};

use crate::error::Fault;
use crate::mapped::Mapped;
use crate::oddities::Oddities;
use crate::source::{self, Bytes, Position};
use crate::{Error, Format, Options, binary, capture, detect, text};

/// The most requests that [`Reader::read`] gives at once.
pub const BATCH: usize = 1 << 13;

/// Turns the bytes of one format into requests.
pub(crate) trait Decoder: Send {
    /// Adds up to [`BATCH`] requests to the empty `batch`, and none only at the end of the trace.
    fn fill(&mut self, batch: &mut Vec<Request>) -> Result<(), Fault>;

    /// Adds up to `most` requests to `batch` without first making whole ones, if it can.
    fn pack(&mut self, _most: usize, _ids: &mut Ids, _batch: &mut Packed) -> Result<Packing, Fault> {
        Ok(Packing::Declined)
    }

    /// The text of the id that became `key`, if it is not the key in decimal and [`Options::keep_names`] is set.
    fn name_of(&self, _key: u64) -> Option<String> {
        None
    }

    /// What was odd in the requests so far.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Itself, if it reads a capture.
    fn capture(&mut self) -> Option<&mut capture::Reader> {
        None
    }
}

/// What came of [`Decoder::pack`].
pub(crate) enum Packing {
    /// Some requests, the first and the last of which have these `times`.
    Added {
        times: (u32, u32),
    },
    /// The next requests must come from [`Decoder::fill`].
    Declined,
    Ended,
}

impl Decoder for capture::Reader {
    fn fill(&mut self, batch: &mut Vec<Request>) -> Result<(), Fault> {
        self.fill(batch, BATCH).map_err(Fault::new)
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings()
    }

    fn capture(&mut self) -> Option<&mut capture::Reader> {
        Some(self)
    }
}

/// What is known of a trace once it is open.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct About {
    /// The name for messages.
    pub name: String,
    /// The format, as given or detected.
    pub format: Format,
    /// `zstd`, `gzip` or `xz`.
    pub compression: Option<&'static str>,
    /// Whether [`Request::size`] is in bytes. If not, it is 1.
    pub has_sizes: bool,
    /// Whether [`Request::time`] is in seconds. If not, it is 0.
    pub has_times: bool,
    /// Whether [`Request::op`] tells writes from reads.
    pub has_ops: bool,
    /// The share of the objects that the trace has, which is below 1 only in a sampled capture.
    pub sample_rate: f64,
    /// The size of every object, where the format has only one: a capture's page size.
    pub object_size: Option<u32>,
    /// Whether opening the path again gives the same requests again, as a file does and a pipe does not.
    pub reopenable: bool,
    /// The length of the file as stored, towards which [`Reader::position`] counts. A pipe has none.
    pub length: Option<u64>,
    /// The choices made for the user, such as which column holds the ids.
    pub notes: Vec<String>,
}

/// The requests of a trace, in order.
pub struct Reader {
    about: About,
    decoder: Box<dyn Decoder>,
    position: Position,
    oddities: Oddities,
    /// Room for whole requests on their way to being packed.
    unpacked: Vec<Request>,
}

/// Opens the trace at `path`, or standard input for `-`.
pub fn open(path: &Path, options: &Options) -> Result<Reader, Error> {
    if path == Path::new("-") {
        return Reader::new("standard input", io::stdin(), options);
    }
    let name = path.display().to_string();
    let failed = |error: io::Error| Error::new(&name, error.into());
    let file = File::open(path).map_err(failed)?;
    let metadata = file.metadata().map_err(failed)?;
    let mappable = (options.map_files && metadata.is_file()).then(|| file.try_clone().ok()).flatten();
    let mut reader = Reader::start(&name, Box::new(file), mappable, options)?;
    reader.about.reopenable = metadata.is_file();
    reader.about.length = metadata.is_file().then_some(metadata.len());
    Ok(reader)
}

impl Reader {
    /// Reads a trace from any stream. `name` is for messages, and its ending helps to tell the format.
    pub fn new(name: &str, bytes: impl Read + Send + 'static, options: &Options) -> Result<Self, Error> {
        Self::start(name, Box::new(bytes), None, options)
    }

    /// `file` is the one that `bytes` come from, if it may be mapped.
    fn start(name: &str, bytes: Bytes, file: Option<File>, options: &Options) -> Result<Self, Error> {
        let position = Position::default();
        let mut about = About {
            name: name.to_owned(),
            format: Format::Text,
            compression: None,
            has_sizes: false,
            has_times: false,
            has_ops: false,
            object_size: None,
            sample_rate: 1.0,
            reopenable: false,
            length: None,
            notes: Vec::new(),
        };
        let mut oddities = Oddities::new(options.skip_zero_size);
        let mapped = || Mapped::new(file?, position.clone());
        let decoder = decoder(position.track(bytes), mapped, options, &mut about, &mut oddities);
        let decoder = decoder.map_err(|fault| Error::new(name, fault))?;
        Ok(Self { decoder, about, position, oddities, unpacked: Vec::new() })
    }

    /// What is known of the trace.
    pub fn about(&self) -> &About {
        &self.about
    }

    /// Replaces the contents of `batch` with the next requests, whose `id` is left 0. Returns false at the end.
    ///
    /// A trace without any request is an error.
    pub fn read(&mut self, batch: &mut Vec<Request>) -> Result<bool, Error> {
        loop {
            batch.clear();
            self.decoder.fill(batch).map_err(|fault| Error::new(&self.about.name, fault))?;
            if batch.is_empty() {
                return self.end();
            }
            self.oddities.inspect(batch);
            if !batch.is_empty() {
                return Ok(true);
            }
        }
    }

    /// Adds the next requests to `batch`, as `ids` numbers them. Returns false at the end.
    ///
    /// It adds at most `most`, which must not be 0. As with [`Reader::read_up_to`], some after those may be dropped.
    pub fn read_packed(&mut self, most: usize, ids: &mut Ids, batch: &mut Packed) -> Result<bool, Error> {
        let (before, most) = (batch.columns().len(), most.min(BATCH));
        let packing = if self.oddities.skips() { Ok(Packing::Declined) } else { self.decoder.pack(most, ids, batch) };
        match packing.map_err(|fault| Error::new(&self.about.name, fault))? {
            Packing::Added { times } => {
                self.oddities.inspect_packed(batch.columns().split_at(before).1, times);
                Ok(true)
            }
            Packing::Ended => self.end(),
            Packing::Declined => {
                let mut whole = std::mem::take(&mut self.unpacked);
                let more = self.read(&mut whole)?;
                let packed = batch.extend_from_requests(&whole[..whole.len().min(most)], ids);
                self.unpacked = whole;
                packed.map(|()| more).map_err(|error| Error::new(&self.about.name, Fault::new(error)))
            }
        }
    }

    fn end(&self) -> Result<bool, Error> {
        if self.oddities.saw_requests() { Ok(false) } else { Err(Error::new(&self.about.name, Fault::empty())) }
    }

    /// All the remaining requests.
    pub fn read_all(&mut self) -> Result<Vec<Request>, Error> {
        self.read_up_to(usize::MAX)
    }

    /// The next `limit` requests, or all that remain. The rest of the last batch is dropped.
    pub fn read_up_to(&mut self, limit: usize) -> Result<Vec<Request>, Error> {
        let (mut all, mut batch) = (Vec::new(), Vec::new());
        while all.len() < limit && self.read(&mut batch)? {
            all.extend_from_slice(&batch[..batch.len().min(limit - all.len())]);
        }
        Ok(all)
    }

    /// The reader of a capture, which has more to give than requests.
    pub fn capture(&mut self) -> Option<&mut capture::Reader> {
        self.decoder.capture()
    }

    /// How many bytes of the file, as stored, have been read.
    pub fn position(&self) -> u64 {
        self.position.get()
    }

    /// The id that became `key`, as the trace writes it. Ids that are not numbers need [`Options::keep_names`].
    pub fn name_of(&self, key: u64) -> String {
        self.spelling_of(key).unwrap_or_else(|| key.to_string())
    }

    /// The same, but only where it differs from the key in decimal.
    pub fn spelling_of(&self, key: u64) -> Option<String> {
        self.decoder.name_of(key)
    }

    /// What the user should know about the requests so far. Ask once the trace is read.
    pub fn warnings(&self) -> Vec<String> {
        self.decoder.warnings().into_iter().chain(self.oddities.warnings()).collect()
    }
}

/// Chooses the decoder for `bytes`, and fills in `about` what it finds.
fn decoder(
    bytes: Bytes,
    mapped: impl FnOnce() -> Option<Mapped>,
    options: &Options,
    about: &mut About,
    oddities: &mut Oddities,
) -> Result<Box<dyn Decoder>, Fault> {
    let (bytes, compression) = source::decompress(bytes)?;
    let (head, bytes) = source::peek(bytes, detect::HEAD)?;
    about.compression = compression;
    about.format = match options.format {
        Some(format) => format,
        None => detect::binary_format(&head, &about.name)?.unwrap_or(Format::Text),
    };
    let records = |bytes| -> Box<dyn BufRead + Send> {
        match compression.is_none().then(mapped).flatten() {
            Some(mapped) => Box::new(mapped),
            None => Box::new(BufReader::with_capacity(source::BUFFER, bytes)),
        }
    };
    let decoder = match about.format {
        Format::Capture => {
            let capture = capture::Reader::new(bytes).map_err(Fault::new)?;
            (about.has_sizes, about.has_times, about.has_ops) = (true, true, true);
            (about.object_size, about.sample_rate) = (Some(capture.header().page_size), capture.header().sample_rate);
            Box::new(capture)
        }
        Format::OracleGeneral => {
            (about.has_sizes, about.has_times) = (true, true);
            binary::records(records(bytes), binary::oracle_request)
        }
        Format::U32Be => binary::records(records(bytes), |&id| Request::new(u32::from_be_bytes(id).into())),
        Format::U32Le => binary::records(records(bytes), |&id| Request::new(u32::from_le_bytes(id).into())),
        Format::U64Be => binary::records(records(bytes), |&id| Request::new(u64::from_be_bytes(id))),
        Format::U64Le => binary::records(records(bytes), |&id| Request::new(u64::from_le_bytes(id))),
        Format::Csv | Format::Text | Format::Arc | Format::Twitter | Format::Msr => {
            return text::open(&head, bytes, options, about);
        }
    };
    if options.concern_text() {
        return Err(Fault::new(format_args!("flags for columns and lines do not apply to {}", about.format)));
    }
    oddities.looks_like_text = head.contains(&b'\n') && detect::is_text(&head);
    Ok(decoder)
}
