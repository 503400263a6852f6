//! The three participants' processes and connections.

use std::{future::pending, time::Duration};

use chaoslink_model::NodeId;
use chaoslink_net::Token;
use chaoslink_proto::{Admission, ChannelAddress, Command, Hello, Role, RunEnd, RunState};
use chaoslink_record::{Ending, Outcome};
use serde::Serialize;
use tokio::{process::Child, time::timeout};
use tracing::info;

use super::{
    Listener, RunError,
    admission::{Acceptor, Candidate},
    connection::Connection,
};
use crate::supervisor::{LossCause, Member, Occurrence, Refusal, Roster, STANDSTILL_TIMEOUTS};

/// How long participants get to leave by themselves at the end.
const EXIT_GRACE: Duration = Duration::from_millis(500);

/// A command that means the same to every participant.
type Broadcast = Command<(), ()>;

pub(super) enum Activity {
    /// A process with the right token asks for a role.
    Applied(Box<Candidate>, Member),
    /// A participant has reported, or left.
    Occurred(Occurrence),
}

pub(super) struct Participants {
    acceptor: Acceptor,
    /// In the order of [`Role::ALL`].
    connections: [Option<Connection>; 3],
    children: Vec<(Role, Child)>,
    /// What a remote participant must show, if anything.
    token: Option<Token>,
    /// What the children show.
    secret: Token,
    /// The silence after which either side takes the other for gone.
    timeout: Duration,
}

impl Participants {
    /// Starts the participants that are not remote.
    pub(super) fn launch(listener: Listener, timeout: Duration) -> Result<Self, RunError> {
        let secret = Token::random();
        let mut children = Vec::new();
        let mut started = Vec::new();
        for role in Role::ALL
            .into_iter()
            .filter(|role| !listener.options.remote.contains(role))
        {
            let child = listener
                .launch(role, &secret)
                .map_err(|error| RunError::Launch(role, error))?;
            started.extend(child.id().map(|id| format!("{role} as process {id}")));
            children.push((role, child));
        }
        if listener.options.listen.is_some() {
            info!("participants join at {}", listener.address);
        }
        if !started.is_empty() {
            info!("started {}", started.join(", "));
        }
        Ok(Self {
            acceptor: Acceptor::new(listener.listener),
            connections: Default::default(),
            children,
            token: listener.options.token,
            secret,
            timeout,
        })
    }

    /// The next thing that a participant does. Dropping the future loses nothing.
    pub(super) async fn next(&mut self) -> Activity {
        loop {
            tokio::select! {
                occurrence = next_occurrence(&mut self.connections) => return Activity::Occurred(occurrence),
                (candidate, hello) = self.acceptor.next() => match self.authenticate(&candidate, hello) {
                    Ok(member) => return Activity::Applied(Box::new(candidate), member),
                    Err(refusal) => self.acceptor.refuse(candidate, &refusal),
                },
            }
        }
    }

    fn authenticate(&self, candidate: &Candidate, hello: Hello) -> Result<Member, Refusal> {
        let Hello {
            role,
            token,
            address,
            external,
        } = hello;
        let shows = |secret: &Token| token.as_deref().is_some_and(|token| secret.matches(token));
        let is_child = shows(&self.secret);
        if !is_child && !self.token.as_ref().is_none_or(shows) {
            return Err(if token.is_some() {
                Refusal::WrongToken(role)
            } else {
                Refusal::NoToken(role)
            });
        }
        Ok(Member {
            role,
            peer: candidate.peer,
            is_child,
            address,
            is_external: external,
        })
    }

    pub(super) fn refuse(&mut self, candidate: Candidate, refusal: &Refusal) {
        self.acceptor.refuse(candidate, refusal);
    }

    /// Gives a candidate its role, in place of any silent holder.
    pub(super) fn admit(&mut self, candidate: Candidate, member: &Member) {
        self.disconnect(member.role, &LossCause::Replaced);
        if !member.is_child {
            info!("{} joined from {}", member.role, member.peer);
        }
        let mut connection = Connection::new(candidate, STANDSTILL_TIMEOUTS * self.timeout);
        connection.send(&Admission::Admitted {
            timeout: self.timeout,
        });
        self.connections[member.role.index()] = Some(connection);
    }

    /// Hangs up on the holder of a role, and tells it why in case it still listens.
    pub(super) fn disconnect(&mut self, role: Role, cause: &LossCause) {
        self.send(role, &Broadcast::End(RunEnd::Failed(cause.to_string())));
        self.connections[role.index()] = None;
    }

    pub(super) fn send_setup(
        &mut self,
        role: Role,
        setup: impl Serialize,
        channel: Option<ChannelAddress>,
    ) {
        self.send(role, &Command::<_, ()>::Start(setup, channel));
    }

    pub(super) fn send_order(&mut self, role: Role, order: impl Serialize) {
        self.send(role, &Command::<(), _>::Order(order));
    }

    pub(super) fn send_heartbeat(&mut self, run: RunState) {
        let heartbeat = Broadcast::Heartbeat(run);
        for role in Role::ALL {
            self.send(role, &heartbeat);
        }
    }

    fn send(&mut self, role: Role, command: &impl Serialize) {
        if let Some(connection) = &mut self.connections[role.index()] {
            connection.send(command);
        }
    }

    /// The end of a child's process, if one has ended.
    pub(super) fn exited_child(&mut self) -> Option<Occurrence> {
        self.children.iter_mut().find_map(|(role, child)| {
            let status = child.try_wait().ok()??;
            Some(Occurrence::ChildExited(*role, status))
        })
    }

    /// Ends every connection with the run's `outcome`. Their last counts go to `roster`.
    pub(super) async fn shut_down(mut self, outcome: &Outcome, roster: &mut Roster) {
        for role in Role::ALL {
            let end = match &outcome.cause {
                None if outcome.status == Ending::Completed => RunEnd::Completed,
                // A child shares this process's log, where the cause already stands.
                Some(cause) if !roster.is_child(role) => RunEnd::Failed(cause.clone()),
                _ => RunEnd::Stopped,
            };
            self.send(role, &Broadcast::End(end));
        }
        let leaving = async {
            while self.connections.iter().any(Option::is_some) {
                match next_occurrence(&mut self.connections).await {
                    Occurrence::Reported(role, report) => roster.record(role, &report),
                    Occurrence::Left(role, cause) => self.disconnect(role, &cause),
                    _ => {}
                }
            }
        };
        let _ = timeout(EXIT_GRACE, leaving).await;
        for (_, child) in &mut self.children {
            let _ = child.kill().await;
        }
    }
}

/// The next report from any participant, or the end of its connection.
async fn next_occurrence([one, two, channel]: &mut [Option<Connection>; 3]) -> Occurrence {
    let from = async |role, connection: &mut Option<Connection>| {
        let Some(connection) = connection else {
            return pending().await;
        };
        match connection.receive().await {
            Ok(report) => Occurrence::Reported(role, report),
            Err(cause) => Occurrence::Left(role, cause),
        }
    };
    tokio::select! {
        occurrence = from(Role::Node(NodeId::One), one) => occurrence,
        occurrence = from(Role::Node(NodeId::Two), two) => occurrence,
        occurrence = from(Role::Channel, channel) => occurrence,
    }
}
