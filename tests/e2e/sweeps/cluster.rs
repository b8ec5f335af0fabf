//! A real one-node Slurm in a temporary directory.

use std::fs::{self, File, Permissions};
use std::net::{SocketAddr, TcpListener};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use shadowclock_testkit::{Outcome, installed, is_root, skip, wait_until};
use tempfile::TempDir;

/// The most tasks of an array: fewer than the tests have jobs, so that tasks must share them.
pub const MAX_ARRAY_SIZE: usize = 4;

/// Runs a daemon in namespaces of its own. Slurm binds to the address of the host's name, which becomes `localhost`.
/// slurmd loads a cgroup back end even if nothing uses it, so the hierarchy is hidden too.
const CONFINED: &str = r#"hostname localhost && mount -t tmpfs none /sys/fs/cgroup && exec "$@""#;

/// munged, slurmctld and slurmd, which stop when this is dropped.
pub struct Cluster {
    daemons: Vec<Child>,
    directory: TempDir,
}

impl Cluster {
    /// Starts the daemons, or skips the test if they are not installed or we are not root.
    pub fn start() -> Option<Self> {
        if !installed(&["munged", "mungekey", "slurmctld", "slurmd", "sbatch", "ss", "unshare"]) {
            return None;
        }
        if !is_root() {
            skip("slurmd needs root");
            return None;
        }
        let mut cluster = Self { daemons: Vec::new(), directory: TempDir::new().unwrap() };
        let root = cluster.directory.path().display().to_string();
        fs::set_permissions(&root, Permissions::from_mode(0o755)).unwrap();
        cluster.configure(&root);

        Outcome::of(Command::new("mungekey").arg(format!("--keyfile={root}/munge.key"))).succeeds();
        let files = ["socket", "key-file", "pid-file", "seed-file"].into_iter().zip(["socket", "key", "pid", "seed"]);
        let flags = files.map(|(flag, ending)| format!(" --{flag}={root}/munge.{ending}")).collect::<String>();
        cluster.spawn(&format!("munged --foreground --force --origin=127.0.0.1{flags}"));
        wait_until("munged listens", || cluster.path("munge.socket").exists());
        cluster.spawn("slurmctld -D");
        wait_until("slurmctld listens", || !cluster.addresses().is_empty());
        cluster.spawn("slurmd -D -N localhost");
        wait_until("the node is idle", || cluster.run("sinfo --noheader --format=%t").stdout.trim() == "idle");

        let addresses = cluster.addresses();
        assert!(addresses.len() == 2 && addresses.iter().all(|address| address.ip().is_loopback()), "{addresses:?}");
        Some(cluster)
    }

    fn configure(&self, root: &str) {
        let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [controller, node] = listeners.map(|listener| listener.local_addr().unwrap().port());
        let configuration = format!(
            "ClusterName=test
            SlurmctldHost=localhost(127.0.0.1)
            SlurmctldPort={controller}
            SlurmdPort={node}
            CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
            SlurmUser=root
            AuthType=auth/munge
            AuthInfo=socket={root}/munge.socket
            StateSaveLocation={root}/state
            SlurmdSpoolDir={root}/spool
            SlurmctldPidFile={root}/slurmctld.pid
            SlurmdPidFile={root}/slurmd.pid
            ProctrackType=proctrack/linuxproc
            TaskPlugin=task/none
            JobAcctGatherType=jobacct_gather/none
            MpiDefault=none
            MailProg=/bin/true
            SelectType=select/cons_tres
            SelectTypeParameters=CR_CPU
            SlurmdParameters=config_overrides
            SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
            MaxArraySize={MAX_ARRAY_SIZE}
            NodeName=localhost NodeAddr=127.0.0.1 CPUs={MAX_ARRAY_SIZE}
            PartitionName=test Nodes=localhost Default=YES State=UP\n"
        );
        fs::write(self.path("slurm.conf"), configuration).unwrap();
        // Unlike version 2, version 1 does nothing until a plugin asks it to.
        fs::write(self.path("cgroup.conf"), "CgroupPlugin=cgroup/v1\nCgroupAutomount=no\n").unwrap();
    }

    fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    fn spawn(&mut self, line: &str) {
        let log = File::options().create(true).append(true).open(self.path("log")).unwrap();
        let mut command = Command::new("unshare");
        // The parent-death signal stops the daemon even if the test is killed.
        command
            .args(["--uts", "--mount", "setpriv", "--pdeathsig=TERM", "sh", "-c", CONFINED, "sh"])
            .args(line.split(' '));
        command.stdin(Stdio::null()).stdout(log.try_clone().unwrap()).stderr(log);
        let daemon = self.connect(&mut command).spawn().unwrap();
        self.daemons.push(daemon);
    }

    /// The TCP and UDP addresses on which the daemons listen.
    fn addresses(&self) -> Vec<SocketAddr> {
        let sockets = Outcome::of(Command::new("ss").arg("-Hlntup")).succeeds().stdout;
        let is_ours = |line: &&str| self.daemons.iter().any(|daemon| line.contains(&format!("pid={},", daemon.id())));
        let local = |line: &str| line.split_whitespace().nth(4).unwrap().replace('*', "0.0.0.0").parse().unwrap();
        sockets.lines().filter(is_ours).map(local).collect()
    }

    /// Points `command` at this cluster.
    pub fn connect<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command.env("SLURM_CONF", self.path("slurm.conf"))
    }

    /// Runs one of Slurm's commands.
    pub fn run(&self, line: &str) -> Outcome {
        Outcome::of(self.connect(Command::new("env").args(line.split(' '))))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", fs::read_to_string(self.path("log")).unwrap_or_default());
        }
        for daemon in self.daemons.iter_mut().rev() {
            let _ = daemon.kill();
            let _ = daemon.wait();
        }
    }
}
