//! The benchmark's traces. All are plain oracleGeneral, the format that the peer reads fastest, and are kept for the
//! next run.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use shadowclock_testkit::{kernel, shared};

use crate::shell::{Run, command, format_flags, number};

const RECORD: usize = 24;

pub struct Trace {
    pub name: String,
    pub path: PathBuf,
    pub requests: u64,
    pub objects: u64,
}

impl Trace {
    /// Zipf with α = 1 on a million objects and a hundred million requests, both divided by `divisor`.
    pub fn zipf(binary: &Path, directory: &Path, divisor: u64) -> Result<Self> {
        let (objects, requests) = (1_000_000 / divisor, 100_000_000 / divisor);
        let path = directory.join(format!("zipf-{requests}.oracleGeneral"));
        if !path.exists() {
            let line = format!("gen zipf --objects {objects} --requests {requests} --alpha 1 --seed 1 --output");
            command(binary, &line).arg(&path).run()?;
        }
        Ok(Self { name: "Zipf".to_owned(), path, requests, objects })
    }

    /// The same requests with ids spread over 63 bits, which must be hashed.
    pub fn scattered(&self) -> Result<Self> {
        let path = self.path.with_extension("scattered.oracleGeneral");
        if !path.exists() {
            let (mut from, mut chunk, part) = (File::open(&self.path)?, Vec::new(), path.with_extension("part"));
            let mut to = File::create(&part)?;
            while (&mut from).take((RECORD << 16) as u64).read_to_end(&mut chunk)? > 0 {
                for record in chunk.as_chunks_mut::<RECORD>().0 {
                    let id = u64::from_le_bytes(record[4..12].try_into()?).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 1;
                    record[4..12].copy_from_slice(&id.to_le_bytes());
                }
                to.write_all(&chunk)?;
                chunk.clear();
            }
            fs::rename(part, &path)?;
        }
        Ok(Self { name: format!("{}, scattered ids", self.name), path, ..*self })
    }

    /// The large traces of the reference data, if that is present.
    pub fn real(binary: &Path, directory: &Path) -> Result<Vec<Self>> {
        let mut traces = Vec::new();
        for (name, file) in
            [("OLTP", "arc-OLTP.lis.zst"), ("P3", "arc-P3.lis.zst"), ("orm-night", "cache2k-orm-night.trace.xz")]
        {
            let Some(original) = shared(&format!("traces/{file}")) else { continue };
            let path = directory.join(format!("{name}.oracleGeneral"));
            if !path.exists() {
                command(binary, "convert").args(format_flags(&original)).arg(&original).arg(&path).text()?;
            }
            let totals = command(binary, "replay --policy fifo --size 1").arg(&path).json()?;
            let total = |field| number(&totals, field).map(|total| total as u64);
            traces.push(Self { name: name.to_owned(), path, requests: total("requests")?, objects: total("objects")? });
        }
        Ok(traces)
    }

    /// Its path, once it has been read afresh from the disk. Neither simulator then waits for that, and the file is
    /// cached in the same way whether or not it has just been written.
    pub fn cached(&self) -> Result<&Path> {
        kernel::drop_cache(&self.path);
        io::copy(&mut File::open(&self.path)?, &mut io::sink())?;
        Ok(&self.path)
    }
}
