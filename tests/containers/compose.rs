//! The project's own `docker-compose.yml`.

use std::{net::TcpListener, process::Command};

use serde_json::Value;

use crate::{
    attempt, command,
    harness::{Process, Sandbox, eventually},
    output, unique_name,
};

const SERVICES: [&str; 4] = ["orchestrator", "channel", "node1", "node2"];

fn compose(project: &str, line: &str) -> Command {
    let has_plugin = attempt("docker compose version").code == Some(0);
    let program = if has_plugin {
        "docker compose"
    } else {
        "docker-compose"
    };
    command(&format!("{program} --project-name {project} {line}"))
}

struct Project {
    name: String,
    arguments: String,
    port: u16,
    sandbox: Sandbox,
}

impl Project {
    fn up(arguments: &str) -> Self {
        let port = TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap()
            .port();
        let arguments = format!("{arguments} --out out");
        let project = Self {
            name: unique_name(),
            arguments,
            port,
            sandbox: Sandbox::new(),
        };
        project.compose("up --detach --no-build");
        project
    }

    fn compose(&self, line: &str) -> String {
        let mut compose = compose(&self.name, line);
        compose.current_dir(env!("CARGO_MANIFEST_DIR"));
        compose
            .env("CHAOSLINK_ARGS", &self.arguments)
            .env("CHAOSLINK_PORT", self.port.to_string());
        Process::start(compose)
            .finish()
            .exits(0)
            .stdout
            .trim()
            .to_owned()
    }

    fn container(&self, service: &str) -> String {
        let label = |key, value| format!("--filter label=com.docker.compose.{key}={value}");
        let filters = [label("project", &*self.name), label("service", service)].join(" ");
        output(&format!("docker ps --all --quiet {filters}"))
    }

    fn wait_until_healthy(&self) {
        for container in SERVICES.map(|service| self.container(service)) {
            let inspect = |field| {
                output(&format!(
                    "docker inspect --format {{{{{field}}}}} {container}"
                ))
            };
            eventually("all are healthy", || {
                (inspect(".State.Health.Status") == "healthy").then_some(())
            });
            assert_eq!(inspect(".Config.User"), "65532:65532");
        }
    }

    fn fetch(&self, path: &str) {
        let container = self.container("orchestrator");
        let here = self.sandbox.path(".");
        output(&format!("docker cp {container}:{path} {}", here.display()));
    }

    /// Waits until all four have exited with 0, and returns the summary.
    fn finish(&self) -> Value {
        for service in SERVICES {
            assert_eq!(
                output(&format!("docker wait {}", self.container(service))),
                "0",
                "{service}"
            );
        }
        self.fetch("/data/out");
        serde_json::from_str(&self.sandbox.read("out/summary.json")).unwrap()
    }
}

impl Drop for Project {
    fn drop(&mut self) {
        self.compose("down --volumes");
    }
}

#[test]
#[ignore = "needs Docker"]
fn a_compose_run_ends_with_the_digest_of_simulate() {
    let project = Project::up("demo --speed max");
    assert_eq!(
        project.finish()["digest"],
        project.sandbox.summary("simulate demo")["digest"]
    );
}

#[test]
#[ignore = "needs Docker"]
fn a_compose_run_is_healthy_takes_a_set_and_stops_cleanly() {
    let project = Project::up("paper-agreement --speed 20 --set duration=forever");
    project.wait_until_healthy();
    assert_eq!(
        project.compose("port orchestrator 7700"),
        format!("127.0.0.1:{}", project.port)
    );

    project.compose(
        "exec -T orchestrator chaoslink set channel.noise=0.05 --token-file /secret/token",
    );
    project.fetch("/secret/token");
    let from_the_host = |line| {
        project
            .sandbox
            .run(&format!("{line} --control 127.0.0.1:{}", project.port))
    };
    assert_ne!(from_the_host("set channel.delay=0.7").code, Some(0));
    from_the_host("set channel.delay=0.5 --token-file token").exits(0);
    eventually("the delay follows", || {
        (from_the_host("status --json --token-file token").json()["nodes"][0]["delay"] == 0.5)
            .then_some(())
    });

    project.compose("stop");
    let summary = project.finish();
    assert_eq!(summary["status"], "stopped");
    assert!(
        project
            .sandbox
            .read("out/scenario.toml")
            .contains("channel.noise = 0.05")
    );
    assert_eq!(
        project.sandbox.summary("simulate out")["digest"],
        summary["digest"]
    );
}

#[test]
#[ignore = "needs Docker"]
fn an_image_that_is_missing_is_built_once_and_never_pulled() {
    let sandbox = Sandbox::new();
    let name = unique_name();
    sandbox.write(
        "docker-compose.yml",
        include_str!("../../docker-compose.yml"),
    );
    sandbox.write(
        "Dockerfile",
        "FROM scratch\nCOPY Dockerfile /only-copy\nENTRYPOINT [\"/none\"]\n",
    );
    let [created, _] = ["up --no-start", "down --volumes --rmi all"].map(|line| {
        let mut compose = compose(&name, line);
        compose
            .current_dir(sandbox.path("."))
            .env("CHAOSLINK_IMAGE", format!("{name}:local"));
        Process::start(compose).finish()
    });
    let printed = format!("{}{}", created.exits(0).stdout, created.log);
    assert_eq!(
        printed.matches("COPY Dockerfile /only-copy").count(),
        1,
        "{printed}"
    );
    assert!(!printed.contains("Pulling"), "{printed}");
}
