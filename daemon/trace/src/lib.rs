//! The capture format, other trace formats and generators.
//!
//! [`open`] tells a trace's compression, encoding and format from its first bytes and returns a [`Reader`] of
//! requests. What cannot be told, or is broken, is an [`Error`] that names the file, the line and the cause.

mod binary;
pub mod capture;
mod detect;
mod error;
pub mod generate;
mod mapped;
mod oddities;
mod options;
mod reader;
mod source;
mod summary;
mod text;
pub mod write;

pub use error::Error;
pub use options::{Columns, DateOrder, Format, Options, TimeUnit};
pub use reader::{About, BATCH, Reader, open};
pub use summary::{Census, Summary};
pub use text::encoding::decode_text;
