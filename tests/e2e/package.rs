//! The man pages, the completions and the systemd unit. `cargo xtask dist --check` tries the packages themselves.

use std::fs;
use std::process::Command;

use shadowclock_testkit::{Outcome, Sandbox, installed, repository};

use crate::{BINARY, sandbox};

fn shell(sandbox: &Sandbox, script: &str) -> String {
    Outcome::of(Command::new("bash").args(["-ec", script]).current_dir(sandbox.path(""))).succeeds().stdout
}

fn unit() -> String {
    fs::read_to_string(repository().join("daemon/cli/packaging/shadowclock.service")).unwrap()
}

fn setting(name: &str) -> String {
    let unit = unit().replace("\\\n", "");
    unit.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix('=')).unwrap().to_owned()
}

#[test]
fn man_shows_the_flags_and_examples_of_each_command() {
    let sandbox = sandbox();
    sandbox.run("manual pages man/man1").succeeds();
    sandbox.write("file", "");
    sandbox.run("manual pages file").fails(1, &["cannot create file"]);
    if installed(&["man"]) {
        for (page, phrase) in [
            ("shadowclock", "shadowclock-replay(1)"),
            ("shadowclock-watch", "--rotate-size"),
            ("shadowclock-watch", "  sudo shadowclock watch --pid"),
            ("shadowclock-train-prefetcher", "--attention"),
        ] {
            let text = shell(&sandbox, &format!("LC_ALL=C MANWIDTH=200 man --local-file man/man1/{page}.1"));
            assert!(text.contains(phrase), "expected `{phrase}` in: {text}");
        }
    }
}

#[test]
fn bash_completes_commands_and_flags() {
    let sandbox = sandbox();
    sandbox.write("completions", sandbox.run("manual completions bash").succeeds().stdout);
    let complete = |words: &[&str]| {
        let (line, last) = (words.join(" "), words.len() - 1);
        let call = format!("_shadowclock shadowclock {} {}", words[last], words[last - 1]);
        shell(&sandbox, &format!(". ./completions; COMP_WORDS=({line}) COMP_CWORD={last}; {call}; echo $COMPREPLY"))
    };
    assert_eq!(complete(&["shadowclock", "doc"]), "doctor\n");
    assert_eq!(complete(&["shadowclock", "run", "--memory"]), "--memory-limit\n");
}

#[test]
fn systemd_accepts_the_unit() {
    if installed(&["systemd-analyze"]) {
        let sandbox = sandbox();
        let path = sandbox.write("shadowclock.service", unit().replace("/usr/bin/shadowclock", BINARY));
        let complaints = Outcome::of(Command::new("systemd-analyze").args(["verify", "--man=no"]).arg(path)).succeeds();
        assert!(!complaints.stderr.contains("shadowclock.service"), "{}", complaints.stderr);
    }
}

#[test]
fn the_units_command_gets_as_far_as_its_cgroup() {
    let (sandbox, settings) = (sandbox(), repository().join("daemon/cli/packaging/shadowclock.default"));
    let settings = fs::read_to_string(settings).unwrap();
    let options = settings.lines().find_map(|line| line.strip_prefix("OPTIONS=")).unwrap();
    let line = setting("ExecStart").replace("${CGROUP}", "absent").replace("$OPTIONS", options);
    shell(&sandbox, &setting("ExecStartPre"));
    sandbox.run(line.strip_prefix("/usr/bin/shadowclock").unwrap()).fails(1, &["absent"]);
}

#[test]
fn restarts_of_the_unit_keep_the_last_capture() {
    let (sandbox, start) = (sandbox(), setting("ExecStartPre"));
    for capture in ["first", "second"] {
        shell(&sandbox, &start);
        sandbox.write("current/capture", capture);
    }
    shell(&sandbox, &format!("{start}; {start}"));
    assert_eq!(sandbox.read("previous/capture"), "second");
    assert_eq!(fs::read_dir(sandbox.path("current")).unwrap().count(), 0);
}
