//! Time-outs, stalls and endings, on virtual time.

mod trial;

use std::process::ExitStatus;

use chaoslink_proto::LinkHealth;

use self::trial::{Trial, address, member};
use super::*;

const NODE_1: Role = Role::Node(NodeId::One);
const NODE_2: Role = Role::Node(NodeId::Two);
const TIMEOUT: Duration = Duration::from_secs(10);
const WAIT: Duration = Duration::from_secs(120);
const ERASE: &str = "on_late = 'erase'";

#[test]
fn a_healthy_run_completes_without_a_word() {
    let mut trial = Trial::running("");
    assert_eq!(trial.state(), State::Running);
    assert_eq!(trial.pass(1000), Some(Ok(Ending::Completed)));
    assert_eq!(trial.take_actions(), []);
}

#[test]
fn it_says_every_ten_seconds_whom_it_waits_for_and_then_gives_up() {
    let mut trial = Trial::new("");
    trial.join(NODE_1).unwrap();
    trial.join(Role::Channel).unwrap();
    assert!(
        trial
            .failure_after(120)
            .starts_with("gave up after 120s: node2 did not join 127.0.0.1:7701")
    );
    let actions = trial.take_actions();
    let names_node_2 = |action: &Action| matches!(action, Action::Log(Notice::Waiting { missing, .. }) if *missing == [NODE_2]);
    assert_eq!(actions.len(), 12);
    assert!(actions.iter().all(names_node_2));
}

#[test]
fn a_role_that_is_left_before_the_start_is_free_again() {
    let mut trial = Trial::new("");
    trial.join(NODE_2).unwrap();
    assert_eq!(
        trial.join(NODE_2),
        Err(Refusal::Taken {
            role: NODE_2,
            holder: address()
        })
    );
    trial.happen(Occurrence::Left(
        NODE_2,
        LossCause::Ended("it closed".into()),
    ));
    assert_eq!(trial.join(NODE_2), Ok(()));
    assert_eq!(trial.pass(5), None);
}

#[test]
fn only_a_child_may_take_a_role_that_is_not_remote() {
    let stranger = Member {
        is_child: false,
        ..member(NODE_1)
    };
    assert_eq!(
        Trial::new("").supervisor.check_admission(&stranger),
        Err(Refusal::NotRemote(NODE_1))
    );
}

#[test]
fn a_child_that_ends_before_it_has_joined_fails_the_run() {
    let mut trial = Trial::new("");
    trial.happen(Occurrence::ChildExited(NODE_1, ExitStatus::default()));
    assert!(trial.failure_after(1).starts_with("node1 could not start"));
}

#[test]
fn blocked_udp_is_named_after_a_second_and_fails_the_run_at_the_timeout() {
    for settings in ["", ERASE] {
        let mut trial = Trial::set_up(settings);
        trial.health = LinkHealth::default();
        let failure = trial.failure_after(10);
        assert!(
            failure.contains("UDP is blocked between node1 and the channel's UDP port 9"),
            "{failure}"
        );
        assert!(matches!(
            trial.take_actions()[..],
            [
                Action::SetUp,
                Action::Log(
                    Notice::Stalled(Stall::Blocked(_)) | Notice::Coasting(Stall::Blocked(_))
                )
            ]
        ));
    }
}

#[test]
fn a_slow_start_is_named_as_such_and_may_take_as_long_as_joining() {
    for roles in [vec![NODE_1, NODE_2], vec![Role::Channel]] {
        let mut trial = Trial::set_up("timeout = '1s'");
        trial.health = LinkHealth::default();
        trial.starting = roles.clone();
        assert_eq!(trial.pass(5), None);
        let notice = Action::Log(Notice::StillStarting(roles));
        assert_eq!(trial.take_actions(), [Action::SetUp, notice]);
        let failure = trial.failure_after(115);
        assert!(failure.contains("did not finish starting"), "{failure}");
    }
}

#[test]
fn a_suspended_node_stalls_the_run_which_heals_without_blaming_the_host() {
    let mut trial = Trial::running("");
    trial.suspended = Some(NODE_1);
    assert_eq!(trial.pass(9), None);
    assert_eq!(trial.state(), State::Stalled);

    trial.suspended = None;
    assert_eq!(trial.pass(30), None);
    assert_eq!(trial.state(), State::Running);
    let notices = [Notice::Stalled(Stall::Silent(NODE_1)), Notice::Healed];
    assert_eq!(trial.take_actions(), notices.map(Action::Log));
}

#[test]
fn a_participant_that_stays_silent_fails_the_run_at_the_timeout() {
    for role in Role::ALL {
        let mut trial = Trial::running("");
        trial.suspended = Some(role);
        let failure = trial.failure_after(10);
        assert!(
            failure.starts_with(&format!("lost {role}")) && failure.ends_with("silent for 10s")
        );
        assert!(
            trial
                .actions
                .contains(&Action::Disconnect(role, LossCause::Silent(TIMEOUT)))
        );
    }
}

#[test]
fn an_orchestrator_that_was_suspended_past_the_timeout_blames_no_participant() {
    let mut trial = Trial::running("");
    trial.now += 100 * TIMEOUT;
    assert_eq!(trial.pass(20), None);
    assert!(matches!(
        trial.take_actions()[..],
        [Action::Log(Notice::SlowHost { .. })]
    ));
}

#[test]
fn a_cut_link_fails_a_run_that_waits_and_not_one_that_erases() {
    let cut = LinkHealth {
        silence: Some(TIMEOUT),
        ..LinkHealth::default()
    };
    let mut waiting = Trial {
        health: cut,
        ..Trial::running("")
    };
    assert!(
        waiting
            .failure_after(10)
            .contains("datagrams no longer pass")
    );

    let mut erasing = Trial {
        health: cut,
        ..Trial::running(ERASE)
    };
    assert_eq!(erasing.pass(100), None);
    assert_eq!(erasing.state(), State::Running);
}

#[test]
fn nodes_that_are_alive_and_finish_nothing_fail_the_run_after_six_timeouts() {
    let mut trial = Trial {
        finishes_frames: false,
        ..Trial::running("")
    };
    assert!(
        trial
            .failure_after(60)
            .starts_with("the nodes have finished no frame")
    );
}

#[test]
fn a_pause_of_any_length_is_no_stall() {
    let mut trial = Trial::running("");
    trial.scheduler.pacer.pause(trial.now);
    assert_eq!(trial.pass(500), None);
    assert_eq!(trial.state(), State::Paused);
    assert_eq!(trial.take_actions(), []);
}

#[test]
fn under_erase_one_node_may_leave_and_return_but_not_both() {
    let mut trial = Trial::running(ERASE);
    let closed = || LossCause::Ended("it closed".into());
    trial.happen(Occurrence::Left(NODE_2, closed()));
    assert_eq!(trial.pass(30), None);
    trial.join(NODE_2).unwrap();
    assert_eq!(
        trial.take_actions().last(),
        Some(&Action::Readmit(NodeId::Two))
    );
    assert_eq!(trial.pass(30), None);

    trial.happen(Occurrence::Left(NODE_2, closed()));
    trial.happen(Occurrence::Left(NODE_1, closed()));
    assert!(trial.failure_after(1).starts_with("lost node1"));
}

#[test]
fn a_successor_replaces_a_node_only_under_erase_and_once_that_is_silent() {
    for (settings, may_replace) in [("", false), (ERASE, true)] {
        let mut trial = Trial::running(settings);
        assert!(trial.join(NODE_2).is_err());
        trial.suspended = Some(NODE_2);
        trial.pass(2);
        assert_eq!(trial.join(NODE_2).is_ok(), may_replace);
    }
}

#[test]
fn a_report_of_ticks_that_were_never_granted_fails_the_run() {
    let mut trial = Trial::running("");
    trial.happen(Occurrence::Reported(NODE_2, Report::Late(1 << 40, 1 << 41)));
    assert!(
        trial
            .failure_after(1)
            .ends_with("it reported ticks that it was not granted")
    );
}

#[test]
fn rejected_datagrams_are_mentioned_at_most_every_ten_seconds() {
    let mut trial = Trial::running("");
    for _ in 0..25 {
        trial.health.rejected += 1;
        trial.pass(1);
    }
    let counts = [3, 33, 63];
    assert_eq!(
        trial.take_actions(),
        counts.map(|count| Action::Log(Notice::Rejected(count)))
    );
}

#[test]
fn a_stop_waits_for_open_frames_but_for_no_more_than_a_second() {
    let mut idle = Trial::running("");
    idle.happen(Occurrence::Stop);
    assert_eq!(idle.ending(), Some(Ok(Ending::Stopped)));

    let mut busy = Trial {
        finishes_frames: false,
        ..Trial::running("")
    };
    busy.pass(1);
    busy.happen(Occurrence::Stop);
    assert_eq!((busy.ending(), busy.state()), (None, State::Stopping));
    assert_eq!(busy.pass(1), Some(Ok(Ending::Stopped)));
}

#[test]
fn a_stop_that_closely_follows_a_participant_s_death_is_a_stop() {
    let mut trial = Trial::running("");
    trial.happen(Occurrence::Left(
        Role::Channel,
        LossCause::Ended("it closed".into()),
    ));
    trial.now += FAILURE_GRACE / 2;
    assert_eq!(trial.ending(), None);
    trial.happen(Occurrence::Stop);
    assert_eq!(trial.pass(2), Some(Ok(Ending::Stopped)));
}
