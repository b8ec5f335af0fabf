//! What a user can say about a trace in place of detection.

use std::fmt;
use std::num::NonZeroU32;
use std::str::FromStr;

/// A way of writing requests down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A capture of the page cache.
    Capture,
    /// libCacheSim's 24-byte records.
    OracleGeneral,
    /// Columns, whatever separates them.
    Csv,
    /// One id a line.
    Text,
    /// Runs of blocks, as in the traces of the ARC paper.
    Arc,
    /// The columns of Twitter's cache traces.
    Twitter,
    /// The columns of the MSR Cambridge block traces.
    Msr,
    /// Big-endian 32-bit ids.
    U32Be,
    /// Little-endian 32-bit ids.
    U32Le,
    /// Big-endian 64-bit ids.
    U64Be,
    /// Little-endian 64-bit ids.
    U64Le,
}

impl Format {
    /// Every format, with its name on the command line.
    pub const ALL: &[(&str, Self)] = &[
        ("capture", Self::Capture),
        ("oracle-general", Self::OracleGeneral),
        ("csv", Self::Csv),
        ("text", Self::Text),
        ("arc", Self::Arc),
        ("twitter", Self::Twitter),
        ("msr", Self::Msr),
        ("u32be", Self::U32Be),
        ("u32le", Self::U32Le),
        ("u64be", Self::U64Be),
        ("u64le", Self::U64Le),
    ];
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::ALL.iter().find(|(_, format)| format == self).map_or("", |(name, _)| name))
    }
}

impl FromStr for Format {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.to_ascii_lowercase();
        let name = match name.as_str() {
            "oraclegeneral" => "oracle-general",
            "tsv" => "csv",
            "txt" => "text",
            name => name,
        };
        Self::ALL.iter().find(|(known, _)| *known == name).map(|&(_, format)| format).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|(name, _)| *name).collect();
            format!("the formats are {}", names.join(", "))
        })
    }
}

/// What a column of times counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeUnit {
    /// Days, as a spreadsheet counts.
    Days,
    /// Seconds.
    Seconds,
    /// Milliseconds.
    Milliseconds,
    /// Microseconds.
    Microseconds,
    /// Nanoseconds.
    Nanoseconds,
    /// Windows file time: steps of 100 ns since 1601.
    Filetime,
}

impl FromStr for TimeUnit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Ok(match text.to_lowercase().as_str() {
            "days" => Self::Days,
            "s" | "sec" | "secs" | "seconds" => Self::Seconds,
            "ms" | "msec" | "millis" | "milliseconds" => Self::Milliseconds,
            "us" | "\u{b5}s" | "\u{3bc}s" | "usec" | "micros" | "microseconds" => Self::Microseconds,
            "ns" | "nsec" | "nanos" | "nanoseconds" => Self::Nanoseconds,
            "filetime" => Self::Filetime,
            _ => return Err("the units are s, ms, us, ns, filetime and days".into()),
        })
    }
}

/// How a date such as `01/02/2024` is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    /// As the first of February.
    DayFirst,
    /// As the second of January.
    MonthFirst,
}

impl FromStr for DateOrder {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.to_ascii_lowercase().as_str() {
            "dmy" => Ok(Self::DayFirst),
            "mdy" => Ok(Self::MonthFirst),
            _ => Err("the orders are dmy and mdy".into()),
        }
    }
}

/// Which columns hold what. Each is a name, a number from 1, several of those joined by `+`, or `none`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Columns {
    /// The id. Several columns make one id together.
    pub id: Option<String>,
    /// The size. Several are added up.
    pub size: Option<String>,
    /// The time. Several, such as a date and a time of day, are added up.
    pub time: Option<String>,
    /// Read or write.
    pub op: Option<String>,
    /// How many times the row is repeated.
    pub count: Option<String>,
}

impl Columns {
    pub(crate) fn given(&self) -> impl Iterator<Item = &str> {
        [&self.id, &self.size, &self.time, &self.op, &self.count].into_iter().flatten().map(String::as_str)
    }
}

/// How to read a trace. Whatever is left at its default is detected.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The format.
    pub format: Option<Format>,
    /// The byte between fields. A space stands for any run of spaces and tabs.
    pub separator: Option<u8>,
    /// Whether the rows have a header above them. Without one, no line is taken for a title either.
    pub header: Option<bool>,
    /// Lines to pass over before anything is detected.
    pub skip_lines: u64,
    /// Which columns hold what.
    pub columns: Columns,
    /// What the column of times counts.
    pub time_unit: Option<TimeUnit>,
    /// The order of day and month in dates.
    pub date_order: Option<DateOrder>,
    /// The bytes in one unit of the column of sizes.
    pub size_unit: Option<u64>,
    /// Take each id as a byte offset, and make one request for each block of this size that the row touches.
    pub block_size: Option<NonZeroU32>,
    /// Leave out requests of size 0, as libCacheSim does.
    pub skip_zero_size: bool,
    /// Remember how the trace writes its ids, for [`Reader::name_of`](crate::Reader::name_of).
    pub keep_names: bool,
    /// Let [`open`](crate::open) map a binary file into memory, which is faster than reading it. The process then gets
    /// SIGBUS if the file shrinks or its disk fails at the wrong moment.
    pub map_files: bool,
}

impl Options {
    /// Whether an option is set that means something only for text.
    pub(crate) fn concern_text(&self) -> bool {
        let units = self.time_unit.is_some() || self.size_unit.is_some() || self.date_order.is_some();
        let lines = self.separator.is_some() || self.header.is_some() || self.skip_lines > 0;
        units || lines || self.block_size.is_some() || self.columns.given().next().is_some()
    }
}
