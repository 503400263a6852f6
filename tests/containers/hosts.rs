//! Four containers on a private network whose links can be impaired and cut.
//!
//! Each has no network but one tap device, which `wirefilter` joins to a `vde_switch`. That works
//! on kernels without netem, and leaves the host's own network alone.

use std::{
    fs,
    os::unix::fs::PermissionsExt,
    process::{Child, Stdio},
};

use serde_json::Value;

use crate::{
    attempt, command,
    harness::{Finished, Process, Sandbox, eventually},
    image, output, unique_name,
};

/// In the order of their addresses, from 192.0.2.1, a block that is never routed.
const HOSTS: [&str; 4] = ["orchestrator", "channel", "node1", "node2"];

const TOKEN: &str = "--token-file /data/token";

pub(crate) struct Hosts {
    /// Every container's `/data`.
    pub(crate) sandbox: Sandbox,
    name: String,
    /// The options of `wirefilter` on each host's link. A packet crosses two links.
    wire: &'static str,
    helpers: Vec<Child>,
    /// By host: `docker start --attach`.
    attached: [Option<Process>; 4],
    process_ids: [String; 4],
}

impl Hosts {
    /// Starts `run` with `arguments`, and its three participants.
    pub(crate) fn start(wire: &'static str, arguments: &str) -> Self {
        let sandbox = Sandbox::new();
        fs::set_permissions(sandbox.path("."), fs::Permissions::from_mode(0o777)).unwrap();
        let data = sandbox.path(".");
        let switch = sandbox.path("switch");
        let mut hosts = Self {
            sandbox,
            name: unique_name(),
            wire,
            helpers: Vec::new(),
            attached: Default::default(),
            process_ids: Default::default(),
        };
        hosts.spawn_helper(&format!("vde_switch --sock {}", switch.display()));
        eventually("the switch is up", || {
            switch.join("ctl").exists().then_some(())
        });

        let join = format!("--join 192.0.2.1:7701 {TOKEN}");
        let lines = [
            format!(
                "run {arguments} --out out --json --listen 0.0.0.0:7701 --remote node1,node2,channel {TOKEN}"
            ),
            format!("channel {join}"),
            format!("node --id 1 {join}"),
            format!("node --id 2 {join}"),
        ];
        for (host, line) in HOSTS.into_iter().zip(lines) {
            let options = format!(
                "--name {} --network none --volume {}:/data",
                hosts.container(host),
                data.display()
            );
            output(&format!("docker create {options} {} {line}", image()));
            hosts.boot(host);
        }
        hosts
    }

    /// Starts a host's container, for the first time or again, and plugs it in.
    pub(crate) fn boot(&mut self, host: &str) {
        let number = index(host) + 1;
        let start = format!("docker start --attach {}", self.container(host));
        self.attached[index(host)] = Some(Process::start(command(&start)));
        let inspect = format!(
            "docker inspect --format {{{{.State.Pid}}}} {}",
            self.container(host)
        );
        self.process_ids[index(host)] = eventually("the container runs", || {
            Some(output(&inspect)).filter(|id| id != "0")
        });
        let inside = self.inside(host);
        let switch = self.sandbox.path("switch");
        self.spawn_helper(&format!(
            "{inside} wirefilter -v {}:tap://wire {}",
            switch.display(),
            self.wire
        ));
        let up = format!("{inside} ip link set wire address 02:00:00:00:00:0{number} up");
        eventually("the tap is there", || {
            (attempt(&up).code == Some(0)).then_some(())
        });
        // A lost ARP request would cost a second, and is not what is being tested.
        for other in (1..=4).filter(|&other| other != number) {
            output(&format!(
                "{inside} ip neighbour add 192.0.2.{other} lladdr 02:00:00:00:00:0{other} dev wire"
            ));
        }
        output(&format!(
            "{inside} ip address add 192.0.2.{number}/24 dev wire"
        ));
    }

    /// Drops every packet to and from a host.
    pub(crate) fn cut(&self, host: &str) {
        let chain = |hook| {
            format!(
                "add chain inet cut {hook} {{ type filter hook {hook} priority 0 ; policy drop ; }}"
            )
        };
        output(&format!(
            "{} nft add table inet cut ; {} ; {}",
            self.inside(host),
            chain("input"),
            chain("output")
        ));
    }

    pub(crate) fn reconnect(&self, host: &str) {
        output(&format!("{} nft delete table inet cut", self.inside(host)));
    }

    pub(crate) fn kill(&mut self, host: &str) {
        output(&format!("docker kill {}", self.container(host)));
        self.finish(host);
    }

    #[track_caller]
    pub(crate) fn run_says(&mut self, words: &str) {
        self.attached[0].as_mut().unwrap().says(words);
    }

    pub(crate) fn steer(&self, line: &str) -> Value {
        attempt(&format!(
            "docker exec {} chaoslink {line} --json {TOKEN}",
            self.container(HOSTS[0])
        ))
        .exits(0)
        .json()
    }

    pub(crate) fn finish(&mut self, host: &str) -> Finished {
        self.attached[index(host)].take().unwrap().finish()
    }

    fn container(&self, host: &str) -> String {
        format!("{}-{host}", self.name)
    }

    /// What to put before a command so that it runs in a host's network namespace.
    fn inside(&self, host: &str) -> String {
        format!("nsenter --net --target {}", self.process_ids[index(host)])
    }

    /// Both helpers read a console from stdin, and end when it closes.
    fn spawn_helper(&mut self, line: &str) {
        self.helpers.push(
            command(line)
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .spawn()
                .unwrap(),
        );
    }
}

fn index(host: &str) -> usize {
    HOSTS.iter().position(|&known| known == host).unwrap()
}

impl Drop for Hosts {
    fn drop(&mut self) {
        attempt(&format!(
            "docker rm --force {}",
            HOSTS.map(|host| self.container(host)).join(" ")
        ));
        for helper in self.helpers.iter_mut().rev() {
            let _ = helper.kill();
            let _ = helper.wait();
        }
    }
}
