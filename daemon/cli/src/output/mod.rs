//! Where results go: the terminal, and the files of `--json`, `--csv` and `--html`.

mod file;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use shadowclock_report::{Document, csv, html};

use self::file::check_writable;
pub use self::file::{is_stdout, resolved, write_file};
use crate::status::Usage;

/// Fails now, before the work, if one of `outputs` could not be written, or would replace another or a file in `keep`.
pub fn check<'a>(outputs: impl IntoIterator<Item = &'a Path>, keep: &[&Path]) -> Result<()> {
    let mut taken: Vec<_> = keep.iter().filter(|path| !is_stdout(path)).map(|path| resolved(path)).collect();
    for path in outputs {
        let place = resolved(path);
        ensure!(!taken.contains(&place), Usage(format!("{} is named for two purposes", path.display())));
        taken.push(place);
        check_writable(path)?;
    }
    Ok(())
}

/// The result files of a command.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Results")]
pub struct OutputArgs {
    /// Write the results as JSON (- is standard output)
    #[arg(long, value_name = "PATH")]
    json: Option<PathBuf>,
    /// Write the results as CSV (- is standard output)
    #[arg(long, value_name = "PATH")]
    csv: Option<PathBuf>,
    /// Write the results as one self-contained web page (- is standard output)
    #[arg(long, value_name = "PATH")]
    html: Option<PathBuf>,
}

impl OutputArgs {
    fn paths(&self) -> impl Iterator<Item = &Path> {
        [&self.json, &self.csv, &self.html].into_iter().flatten().map(PathBuf::as_path)
    }

    /// Whether a result file takes standard output, so that nothing else may be printed there.
    pub fn takes_stdout(&self) -> bool {
        self.paths().any(is_stdout)
    }

    /// Fails now, before the work, if a result could not be written or would replace one of the files in `keep`.
    pub fn check(&self, keep: &[&Path]) -> Result<()> {
        check(self.paths(), keep)
    }

    /// The same for a command that also writes a file of its `own`.
    pub fn check_with(&self, own: &Path, keep: &[&Path]) -> Result<()> {
        check(std::iter::once(own).chain(self.paths()), keep)
    }

    /// Writes the result files, and the table to standard output unless one of them goes there.
    pub fn emit(&self, document: &impl Document) -> Result<()> {
        self.write_files(document)?;
        if !self.takes_stdout() {
            io::stdout().write_all(document.text().as_bytes())?;
        }
        Ok(())
    }

    /// Writes the result files alone.
    pub fn write_files(&self, document: &impl Document) -> Result<()> {
        let json = document.json()?;
        if let Some(path) = &self.json {
            write_file(path, |out| Ok(writeln!(out, "{json:#}")?))?;
        }
        if let Some(path) = &self.csv {
            write_file(path, |out| Ok(csv::write(&json, out)?))?;
        }
        if let Some(path) = &self.html {
            write_file(path, |out| Ok(out.write_all(html::render(std::slice::from_ref(&json))?.as_bytes())?))?;
        }
        Ok(())
    }
}
