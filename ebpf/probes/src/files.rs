//! Which files are in scope, and their names.
//!
//! A file enters the capture when a process in scope first touches it. From then on its evictions count too, in
//! whatever task they happen.

use aya_ebpf::bindings::BPF_F_NO_PREALLOC;
use aya_ebpf::helpers::generated::bpf_probe_read_kernel;
use aya_ebpf::macros::map;
use aya_ebpf::maps::lpm_trie::Key;
use aya_ebpf::maps::{HashMap, LpmTrie, LruHashMap, PerCpuArray};
use aya_log_ebpf::warn;
use shadowclock_events::{Counter, FileId, Named, PathKey, kind};

use crate::kernel::{peek, volatile};
use crate::output;

/// The keys of the files in the capture.
#[map]
static FILES: LruHashMap<u64, u8> = LruHashMap::with_max_entries(1 << 18, 0);

/// Recent decisions, each a file's key followed by [`IN`] or [`OUT`], so that most probes need no hash lookup.
static mut VERDICTS: [u64; VERDICT_SLOTS] = [0; VERDICT_SLOTS];

/// The paths in scope.
#[map]
static PATHS: LpmTrie<PathKey, u8> = LpmTrie::with_max_entries(4096, BPF_F_NO_PREALLOC);

/// Files that are in scope under any name, with 0 for their generation.
#[map]
static INODES: HashMap<FileId, u8> = HashMap::with_max_entries(4096, BPF_F_NO_PREALLOC);

#[map]
static SCRATCH: PerCpuArray<Scratch> = PerCpuArray::with_max_entries(1, 0);

const VERDICT_SLOTS: usize = 1 << 16;
const IN: u64 = 1;
const OUT: u64 = 2;
const PATH_MAX: usize = 4096;
const NAME_MAX: usize = 255;
const DEPTH_MAX: usize = 64;

#[repr(C)]
struct Scratch {
    head: Named,
    path: [u8; PATH_MAX],
    /// The path is built here from its end. The margin shows the verifier that no copy can overrun.
    backwards: [u8; PATH_MAX + NAME_MAX + 1],
    /// Where it starts so far. In memory its value is unknown to the verifier, which then walks the loop only once.
    start: usize,
}

#[inline(always)]
fn verdict_slot(key: u64) -> &'static mut u64 {
    // SAFETY: the word is read and written whole.
    unsafe { &mut VERDICTS[key as usize % VERDICT_SLOTS] }
}

/// Whether the file is already in the capture.
#[inline(always)]
pub fn is_known(file: &FileId) -> bool {
    let key = file.key();
    volatile(verdict_slot(key)) == key << 2 | IN || FILES.get_ptr(key).is_some()
}

/// Whether the file is in scope. If so, it is in the capture from now on.
#[inline(always)]
pub fn admit(file: &FileId, inode: u64) -> bool {
    let key = file.key();
    let slot = verdict_slot(key);
    let mut verdict = volatile(slot) ^ key << 2;
    if verdict != IN && verdict != OUT {
        verdict = decide(file, inode);
        *slot = key << 2 | verdict;
    }
    verdict == IN
}

/// [`IN`] or [`OUT`], or 0 if the file's name could not be sent, so that the next touch tries again.
#[inline(never)]
fn decide(file: &FileId, inode: u64) -> u64 {
    let key = file.key();
    if FILES.get_ptr(key).is_some() {
        return IN;
    }
    let Some(scratch) = SCRATCH.get_ptr_mut(0) else { return 0 };
    // SAFETY: the pointer is into this CPU's copy of the map.
    let scratch = unsafe { &mut *scratch };
    // An inode without a name is one of the file system's own.
    let Some(length) = write_path(scratch, inode) else { return OUT };
    if setting!(by_path) != 0 && !matches(scratch, file, length) {
        return OUT;
    }
    output::stamp_name(&mut scratch.head, *file, kind::FILE_NAME);
    // SAFETY: `head` and `path` lie side by side in `Scratch`, and `length` is below `PATH_MAX`.
    let record =
        unsafe { core::slice::from_raw_parts((&raw const *scratch).cast::<u8>(), size_of::<Named>() + length) };
    if !output::send_name(record) {
        output::count(Counter::Lost, 1);
        return 0;
    }
    if FILES.insert(key, 1, 0).is_err() {
        warn!((), "a file could not be added to the kernel's table, so its evictions may be missed");
    }
    IN
}

#[inline(always)]
fn matches(scratch: &mut Scratch, file: &FileId, length: usize) -> bool {
    scratch.head.device = file.device;
    scratch.head.bits = 8 * (size_of::<u32>() + length.min(PathKey::PATH_BYTES)) as u32;
    // SAFETY: `bits`, `device` and the start of `path` have the layout of a key.
    let key = unsafe { &*(&raw const *scratch).byte_add(core::mem::offset_of!(Named, bits)).cast::<Key<PathKey>>() };
    PATHS.get(key).is_some() || INODES.get_ptr(FileId { generation: 0, ..*file }).is_some()
}

/// Writes the inode's path from the root of its file system to `scratch.path`, and returns its length.
#[inline(always)]
fn write_path(scratch: &mut Scratch, inode: u64) -> Option<usize> {
    let alias = Some(peek::<u64>(inode, setting!(offsets.inode_dentry))).filter(|&alias| alias != 0)?;
    let mut dentry = alias - u64::from(setting!(offsets.dentry_alias));
    scratch.start = PATH_MAX - 1;
    scratch.backwards[PATH_MAX - 1] = b'/';
    for _ in 0..DEPTH_MAX {
        dentry = prepend(scratch, dentry);
        if dentry == 0 {
            break;
        }
    }
    if dentry != 0 {
        warn!((), "a path is more than 64 directories deep: its name is cut short and --path cannot match it");
    }
    let start = volatile(&scratch.start) % PATH_MAX;
    let length = (PATH_MAX - start) % PATH_MAX;
    let (target, source) = (scratch.path.as_mut_ptr(), scratch.backwards.as_ptr().wrapping_add(start));
    // SAFETY: `path` has room for `length` bytes.
    unsafe { bpf_probe_read_kernel(target.cast(), length as u32, source.cast()) };
    Some(length)
}

/// Puts the dentry's name before the path so far, and returns its parent, or 0 at the root.
#[inline(always)]
fn prepend(scratch: &mut Scratch, dentry: u64) -> u64 {
    let parent: u64 = peek(dentry, setting!(offsets.dentry_parent));
    let name: u64 = peek(dentry, setting!(offsets.dentry_name));
    let length = peek::<u32>(dentry, setting!(offsets.dentry_name_len)) as usize & NAME_MAX;
    // The test is on the difference: the verifier of Linux 6.12 forgets the bounds of `length` if `length + 1` is compared.
    let start = volatile(&scratch.start).wrapping_sub(length + 1);
    if parent == dentry || start >= PATH_MAX {
        return 0;
    }
    scratch.start = start;
    let start = volatile(&scratch.start) % PATH_MAX;
    scratch.backwards[start] = b'/';
    // SAFETY: `backwards` has room for `NAME_MAX` bytes after any `start`.
    unsafe { bpf_probe_read_kernel(scratch.backwards.as_mut_ptr().add(start + 1).cast(), length as u32, name as _) };
    parent
}
